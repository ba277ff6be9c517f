package upstream

import (
	"context"
	"errors"
	"io"
	"maps"
	"net/http"
	"sync"
	"sync/atomic"
)

const (
	// Of each request's body, alwaysKept bytes can be sent again. Up to mostKept can while sharedKept lasts.
	alwaysKept = 64 << 10
	mostKept   = 1 << 20
	sharedKept = 16 << 20
	// firstKept is the room for a body of unknown length. It doubles as it fills.
	firstKept = 1 << 10
)

var errAttemptOver = errors.New("the upstream closed the connection before it had the request's body")

// allowance counts the bytes that all requests keep beyond alwaysKept.
type allowance struct{ used atomic.Int64 }

func (a *allowance) take(size int) bool {
	if a.used.Add(int64(size)) > sharedKept {
		a.giveBack(size)
		return false
	}
	return true
}

func (a *allowance) giveBack(size int) { a.used.Add(-int64(size)) }

// body keeps what attempts have read of a request's body, so that the next can send it too.
type body struct {
	source io.ReadCloser
	// length is -1 if it is unknown.
	length int64
	// trailer is filled by the read that ends source, and declared is what it held before.
	trailer, declared http.Header
	allowance         *allowance

	mu       sync.Mutex
	kept     []byte
	borrowed int
	// err is how source ended.
	err error
	// filling closes when the read into kept that is under way returns. It is nil if there is none.
	filling chan struct{}
	// isFinal means that no other attempt will follow, and isSpent that none can, since bytes were not kept.
	isFinal, isSpent bool
	current          *bodyReader
}

// newBody returns nil if the request has no body. The methods that a delivery calls accept that.
func newBody(r *http.Request, shared *allowance) *body {
	if r.Body == nil || r.Body == http.NoBody {
		return nil
	}
	return &body{source: r.Body, length: r.ContentLength, trailer: r.Trailer, declared: r.Trailer.Clone(), allowance: shared}
}

// open returns the body for the next attempt.
func (b *body) open() *bodyReader {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.current = &bodyReader{body: b, trailer: b.declared.Clone(), closed: make(chan struct{})}
	return b.current
}

// rewind takes the body from the present attempt if the next can have all of it.
func (b *body) rewind() bool {
	if b == nil {
		return true
	}
	b.mu.Lock()
	defer b.mu.Unlock()
	if b.isFinal || b.isSpent {
		return false
	}
	b.current.close()
	return true
}

// commit leaves the body to the present attempt.
func (b *body) commit() {
	if b == nil {
		return
	}
	b.mu.Lock()
	defer b.mu.Unlock()
	b.isFinal = true
	b.allowance.giveBack(b.borrowed)
	b.borrowed = 0
	if b.current != nil && b.filling == nil && b.current.offset == len(b.kept) {
		b.forget()
	}
}

// readAhead keeps as much of the body as there is room for, before the attempt asks for it.
func (b *body) readAhead(ctx context.Context) {
	b.mu.Lock()
	defer b.mu.Unlock()
	for b.err == nil && !b.isSpent && ctx.Err() == nil && (b.filling != nil || b.makeRoom()) {
		if b.filling == nil {
			b.fill()
		}
		filling := b.filling
		b.mu.Unlock()
		select {
		case <-filling:
		case <-ctx.Done():
		}
		b.mu.Lock()
	}
}

// failure returns the error with which the client's body broke off or was refused, if it did.
func (b *body) failure() error {
	if b == nil {
		return nil
	}
	b.mu.Lock()
	defer b.mu.Unlock()
	if b.err == io.EOF || b.err == errAttemptOver {
		return nil
	}
	return b.err
}

func (b *body) forget() {
	b.allowance.giveBack(b.borrowed)
	b.kept, b.borrowed, b.current.offset = nil, 0, 0
}

func (b *body) makeRoom() bool {
	if len(b.kept) < cap(b.kept) {
		return true
	}
	size := max(2*cap(b.kept), firstKept)
	if b.length >= 0 {
		// The extra byte is for the read that finds the end.
		size = int(min(b.length+1, int64(max(size, alwaysKept))))
	}
	if b.length >= mostKept || size > mostKept || size <= cap(b.kept) {
		return false
	}
	more := max(size-alwaysKept, 0) - b.borrowed
	if more > 0 && !b.allowance.take(more) {
		return false
	}
	b.borrowed += more
	b.kept = append(make([]byte, 0, size), b.kept...)
	return true
}

// fill reads in a goroutine of its own, because a transport gives an attempt up only when its read has returned.
// The client of a stream may send nothing more until it has an answer.
func (b *body) fill() {
	room, done := b.kept[len(b.kept):cap(b.kept)], make(chan struct{})
	b.filling = done
	go func() {
		defer close(done)
		n, err := b.source.Read(room)
		b.mu.Lock()
		defer b.mu.Unlock()
		b.kept, b.err, b.filling = b.kept[:len(b.kept)+n], err, nil
	}()
}

// bodyReader is the body of one attempt. The body's lock guards its fields.
type bodyReader struct {
	body *body
	// trailer is the attempt's own, since an earlier attempt's read may still fill the body's.
	trailer http.Header
	// hold is nil unless the body waits for the upstream to ask for it.
	hold *hold

	offset int
	// hasBegun is set when the transport gets any of the body, or its end.
	hasBegun bool
	// isInSource is set while the transport waits for the client itself, and not for fill.
	isInSource bool
	closed     chan struct{}
	// conn is nil for the operator's connections. HTTP/1.1 does not close the body when its connection breaks.
	conn *conn
}

// attach is called whenever the transport has chosen a connection. It may have closed the body on an earlier one,
// where it sent nothing.
func (r *bodyReader) attach(chosen *conn) {
	r.body.mu.Lock()
	defer r.body.mu.Unlock()
	r.conn = chosen
	if isClosed(r.closed) && !r.hasBegun && r.body.current == r {
		r.closed = make(chan struct{})
	}
}

func (r *bodyReader) Read(p []byte) (int, error) {
	b := r.body
	b.mu.Lock()
	defer b.mu.Unlock()
	if r.hold != nil && r.conn != nil && !r.hasBegun && !r.await(r.hold.begin(r.conn)) {
		return 0, errAttemptOver
	}
	for !isClosed(r.closed) {
		switch {
		case r.offset < len(b.kept):
			n := copy(p, b.kept[r.offset:])
			r.offset += n
			return r.deliver(n, nil)
		case b.err != nil:
			return r.deliver(0, b.err)
		case b.filling != nil:
			if !r.await(b.filling) {
				return 0, errAttemptOver
			}
		case !b.isFinal && !b.isSpent && b.makeRoom():
			b.fill()
		default:
			return r.deliver(r.readSource(p))
		}
	}
	return 0, errAttemptOver
}

// await gives the lock up while it waits. It returns false if the attempt ends first.
func (r *bodyReader) await(signal <-chan struct{}) bool {
	closed, connClosed := r.closed, r.closed
	if r.conn != nil {
		connClosed = r.conn.closed
	}
	r.body.mu.Unlock()
	defer r.body.mu.Lock()
	select {
	case <-signal:
		return true
	case <-closed:
	case <-connClosed:
	}
	return false
}

// readSource gives the lock up while it reads.
func (r *bodyReader) readSource(p []byte) (int, error) {
	b := r.body
	b.isSpent, r.isInSource = true, true
	b.forget()
	b.mu.Unlock()
	n, err := b.source.Read(p)
	b.mu.Lock()
	if err != nil && err != io.EOF && isClosed(r.closed) {
		// It was Close that ended the read, so the client is not at fault.
		err = errAttemptOver
	}
	b.err, r.isInSource = err, false
	return n, err
}

func (r *bodyReader) deliver(n int, err error) (int, error) {
	r.hasBegun = true
	if err == io.EOF && len(r.body.trailer) > 0 {
		maps.Copy(r.trailer, r.body.trailer)
	}
	return n, err
}

// Close leaves the client's body open, unless that is the only way to end a read.
func (r *bodyReader) Close() error {
	r.body.mu.Lock()
	r.close()
	isInSource := r.isInSource
	r.body.mu.Unlock()
	if isInSource {
		return r.body.source.Close()
	}
	return nil
}

func (r *bodyReader) close() {
	if !isClosed(r.closed) {
		close(r.closed)
	}
}

// isWithheld reports whether none of the body has been sent.
func (r *bodyReader) isWithheld() bool {
	r.body.mu.Lock()
	defer r.body.mu.Unlock()
	return !r.hasBegun
}
