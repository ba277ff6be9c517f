//go:build !linux

package upstream

import "syscall"

// The image runs on Linux. Elsewhere the proxy knows less about a broken connection, so it repeats fewer requests.

func stateOf(syscall.RawConn) socketState { return socketState{} }

func pendingError(syscall.RawConn) error { return nil }
