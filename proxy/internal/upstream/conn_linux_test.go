package upstream

import (
	"io"
	"net"
	"net/http"
	"testing"
	"time"
)

func connectedPair(t *testing.T) (own *conn, peer *net.TCPConn) {
	listener, err := net.ListenTCP("tcp", &net.TCPAddr{IP: net.IPv4(127, 0, 0, 1)})
	if err != nil {
		t.Fatal(err)
	}
	defer listener.Close()
	made, err := (&transport{dialer: new(net.Dialer)}).dial(t.Context(), "tcp", listener.Addr().String())
	if err != nil {
		t.Fatal(err)
	}
	if peer, err = listener.AcceptTCP(); err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { peer.Close() })
	return made.(*conn), peer
}

func TestOnlyBytesSentAfterAFullCloseCountAsRejected(t *testing.T) {
	const request = "request"
	nothing := func(*net.TCPConn) {}
	consume := func(peer *net.TCPConn) { _, _ = io.ReadFull(peer, make([]byte, len(request))) }
	for name, test := range map[string]struct {
		before, after     func(*net.TCPConn)
		isRejected, reset bool
	}{
		"closed before":        {func(peer *net.TCPConn) { peer.Close() }, nothing, true, false},
		"half closed and read": {func(peer *net.TCPConn) { peer.CloseWrite() }, consume, false, false},
		"read and closed":      {nothing, func(peer *net.TCPConn) { consume(peer); peer.Close() }, false, false},
		"read and reset":       {nothing, func(peer *net.TCPConn) { consume(peer); peer.SetLinger(0); peer.Close() }, false, true},
		"closed unread":        {nothing, func(peer *net.TCPConn) { peer.Read(make([]byte, 1)); peer.Close() }, false, true},
	} {
		own, peer := connectedPair(t)
		own.waiting.Add(1)
		test.before(peer)
		if _, err := io.WriteString(own, request); err != nil {
			t.Fatal(err)
		}
		test.after(peer)
		_, _ = own.Read(make([]byte, 1))
		own.Close()
		if end := own.howItEnded(); (end.wasRejected && end.received == 0) != test.isRejected || end.wasReset != test.reset {
			t.Errorf("%s: got %+v", name, end)
		}
	}
}

func TestReuseEndsWellBeforeTheAnnouncedTimeout(t *testing.T) {
	for announced, want := range map[string]time.Duration{
		"timeout=2": time.Second, "timeout=1": time.Second / 2, `max=100, Timeout="60"`: 59 * time.Second,
	} {
		var own conn
		now := readClock()
		own.heedKeepAlive(http.Header{"Keep-Alive": {announced}}, now)
		if own.isExpired(now.add(want-1)) || !own.isExpired(now.add(want)) {
			t.Errorf("%s: reuse does not end after %v", announced, want)
		}
		own.heedKeepAlive(http.Header{"Keep-Alive": {"timeout=-1, timeout=99999999999999999999"}}, now)
		if own.isExpired(now.add(time.Hour)) {
			t.Error("a timeout that cannot be read was heeded")
		}
	}
}
