package upstream

import (
	"syscall"
	"time"

	"golang.org/x/sys/unix"
)

func stateOf(socket syscall.RawConn) (state socketState) {
	// Control fails only if the socket is closed, and then nothing is known.
	_ = socket.Control(func(fd uintptr) {
		info, err := unix.GetsockoptTCPInfo(int(fd), unix.IPPROTO_TCP, unix.TCP_INFO)
		if err != nil {
			return
		}
		queued, err := unix.IoctlGetInt(int(fd), unix.SIOCOUTQ)
		if err != nil {
			return
		}
		// The BPF constants are the kernel's TCP states, which the package has under no other name.
		state = socketState{
			isClosedByPeer:  info.State == unix.BPF_TCP_CLOSE_WAIT,
			isOver:          info.State == unix.BPF_TCP_CLOSE,
			unacknowledged:  int64(queued),
			retransmissions: int(info.Retransmits),
			silence:         time.Duration(info.Last_ack_recv) * time.Millisecond,
		}
	})
	return state
}

// pendingError takes the error that the next read or write would get.
func pendingError(socket syscall.RawConn) (pending error) {
	_ = socket.Control(func(fd uintptr) {
		if errno, err := unix.GetsockoptInt(int(fd), unix.SOL_SOCKET, unix.SO_ERROR); err == nil && errno != 0 {
			pending = syscall.Errno(errno)
		}
	})
	return pending
}
