package upstream

import (
	"crypto/tls"
	"errors"
	"net"
	"net/http"
	"os"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"syscall"
	"time"
)

// resetWait limits the wait for the reset with which a closed socket answers what was sent to it.
const resetWait = 250 * time.Millisecond

// conn is a TCP connection to an upstream that can tell, once it has broken, how far a request got.
type conn struct {
	net.Conn
	socket syscall.RawConn
	// greeted closes when the first read returns, and closed when ending is set.
	greeted, closed chan struct{}

	written atomic.Int64
	// waiting counts the requests that have no answer yet. Without any, nobody asks how the connection ended.
	waiting atomic.Int32
	// reusableUntil is never unless the upstream has said when it closes an idle connection.
	reusableUntil       moment
	isBroken, isClosing atomic.Bool
	// isLost means that the upstream stopped acknowledging what was sent.
	isLost atomic.Bool

	// reading and writing are held during those calls, so that Close sees their results.
	reading, writing  sync.Mutex
	readErr, writeErr error
	closing           sync.Once
	ending            ending
}

// ending is what the kernel knew when a connection was closed.
type ending struct {
	// wasReset means that the upstream reset the connection without closing it first. A kernel does that when a
	// socket is closed with unread bytes, or before it was accepted, and when the app asks for it.
	wasReset bool
	// wasRejected means that the upstream closed the connection, and then answered further bytes with a reset.
	// Its app cannot have read more than the first received bytes.
	wasRejected bool
	received    int64
}

func newConn(tcp *net.TCPConn) (*conn, error) {
	socket, err := tcp.SyscallConn()
	if err != nil {
		return nil, errors.Join(err, tcp.Close())
	}
	return &conn{Conn: tcp, socket: socket, greeted: make(chan struct{}), closed: make(chan struct{})}, nil
}

// connUnder returns nil for a connection that another dialer made, such as the operator's.
func connUnder(used net.Conn) *conn {
	if secure, ok := used.(*tls.Conn); ok {
		used = secure.NetConn()
	}
	own, _ := used.(*conn)
	return own
}

func (c *conn) Read(p []byte) (int, error) {
	c.reading.Lock()
	defer c.reading.Unlock()
	n, err := c.Conn.Read(p)
	if !isClosed(c.greeted) {
		close(c.greeted)
	}
	return n, c.note(&c.readErr, err)
}

func (c *conn) Write(p []byte) (int, error) {
	c.writing.Lock()
	defer c.writing.Unlock()
	n, err := c.Conn.Write(p)
	c.written.Add(int64(n))
	return n, c.note(&c.writeErr, err)
}

// note keeps the first error of a direction. The deadline that Close sets is not reported as a timeout.
func (c *conn) note(first *error, err error) error {
	if errors.Is(err, os.ErrDeadlineExceeded) && c.isClosing.Load() {
		return net.ErrClosed
	}
	if err != nil && *first == nil {
		*first = err
		c.isBroken.Store(true)
	}
	return err
}

// CloseWrite lets an upgraded connection pass on the end of the client's data.
func (c *conn) CloseWrite() error { return c.Conn.(*net.TCPConn).CloseWrite() }

func (c *conn) Close() (err error) {
	c.closing.Do(func() {
		c.isClosing.Store(true)
		if c.waiting.Load() > 0 {
			c.ending = c.examine()
		}
		err = c.Conn.Close()
		close(c.closed)
	})
	return err
}

func (c *conn) examine() ending {
	// This makes calls that are under way return.
	if c.SetDeadline(time.Unix(1, 0)) != nil {
		return ending{}
	}
	c.reading.Lock()
	defer c.reading.Unlock()
	c.writing.Lock()
	defer c.writing.Unlock()

	state := stateOf(c.socket)
	// An upstream that has closed only its sending side still reads. It acknowledges the bytes, and sends no reset.
	for deadline := time.Now().Add(resetWait); state.isClosedByPeer && state.unacknowledged > 0 && time.Now().Before(deadline); {
		time.Sleep(time.Millisecond)
		state = stateOf(c.socket)
	}
	// The kernel reports a connection's error once, to whichever call comes first. Later writes get EPIPE.
	cause := errors.Join(c.readErr, c.writeErr, pendingError(c.socket))
	return ending{
		wasReset:    errors.Is(cause, syscall.ECONNRESET),
		wasRejected: state.isOver && errors.Is(cause, syscall.EPIPE) && hasOnlyEPIPE(cause),
		received:    c.written.Load() - state.unacknowledged,
	}
}

// hasOnlyEPIPE reports whether no other error of the kernel's is among those that were joined.
func hasOnlyEPIPE(joined error) bool {
	for _, err := range joined.(interface{ Unwrap() []error }).Unwrap() {
		if errno, ok := errors.AsType[syscall.Errno](err); ok && errno != syscall.EPIPE {
			return false
		}
	}
	return true
}

// howItEnded returns the zero value if the connection is still in use.
func (c *conn) howItEnded() ending {
	if c.isBroken.Load() {
		// HTTP/2 fails its requests before it closes their connection.
		select {
		case <-c.closed:
		case <-time.After(2 * resetWait):
		}
	}
	if !isClosed(c.closed) {
		return ending{}
	}
	return c.ending
}

// closeIfLost closes a connection on which nothing has been acknowledged for that long, despite retransmissions.
// The kernel would go on for a quarter of an hour. TCP_USER_TIMEOUT would also end uploads to a slow reader.
func (c *conn) closeIfLost(silence time.Duration) {
	if state := stateOf(c.socket); state.retransmissions > 0 && state.silence >= silence {
		c.isLost.Store(true)
		_ = c.Close()
	}
}

// heedKeepAlive ends the connection's reuse a second before the upstream says that it will close it, or halfway there.
func (c *conn) heedKeepAlive(header http.Header, now instant) {
	for _, line := range header["Keep-Alive"] {
		for parameter := range strings.SplitSeq(line, ",") {
			name, value, _ := strings.Cut(parameter, "=")
			seconds, err := strconv.ParseUint(strings.Trim(value, ` "`), 10, 24)
			if err == nil && strings.EqualFold(strings.TrimSpace(name), "timeout") {
				timeout := time.Duration(seconds) * time.Second
				c.reusableUntil.store(now.add(max(timeout-time.Second, timeout/2)))
				return
			}
		}
	}
	c.reusableUntil.store(never)
}

func (c *conn) isExpired(now instant) bool {
	until := c.reusableUntil.load()
	return until != never && now >= until
}

// socketState is the zero value where the system does not tell. Nothing is concluded from that.
type socketState struct {
	isClosedByPeer, isOver bool
	// unacknowledged counts bytes.
	unacknowledged int64
	// retransmissions counts the timeouts since the last acknowledgement, which was silence ago.
	retransmissions int
	silence         time.Duration
}
