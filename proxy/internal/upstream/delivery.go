package upstream

import (
	"context"
	"crypto/tls"
	"errors"
	"math/rand/v2"
	"net/http"
	"net/http/httptrace"
	"net/textproto"
	"slices"
	"sync/atomic"
	"time"

	"github.com/caddyserver/caddy/v2/modules/caddyhttp"

	"charon.dev/proxy/internal/network"
	"charon.dev/proxy/internal/record"
)

const (
	// mostResends is how often a request that was not run goes to the same address again, over another connection.
	// That keeps a client with its pod when only an idle connection was closed.
	mostResends = 2
	// mostUnrun limits the attempts of one request that got a connection and were not run.
	mostUnrun = 16
	// mostGuesses is how often a pod behind a cluster address is taken to be stopping.
	mostGuesses = 3
	// slowFailure is how long a failed connection takes to count as a timeout.
	slowFailure = 2 * time.Second
	// repeatJitter spreads the repeats of requests that failed together.
	repeatJitter = 25 * time.Millisecond
)

// listenerChecks are the pauses before each look at whether a pod still listens. An app that is stopping may drop a
// connection a moment before it closes its listener.
var listenerChecks = []time.Duration{0, 50 * time.Millisecond, 200 * time.Millisecond}

// verdict is what follows an attempt.
type verdict int

const (
	finish verdict = iota
	sameTarget
	nextTarget
)

// delivery takes one request to its backend, in as many attempts as are safe.
type delivery struct {
	route
	forward *Forward
	cookie  affinityCookie
	body    *body
	// hold is that of the present attempt, if it has one.
	hold atomic.Pointer[hold]
	// busy is the pod that counts this request as in flight.
	busy *pod

	attempts, resends, unrun, guesses, repeats int
}

// deliver sends out, which is reverse_proxy's own copy of the request.
func (d *delivery) deliver(out *http.Request) (*http.Response, error) {
	through, err := d.backend.transport.roundTripper(isUpgrade(out))
	if err != nil {
		return nil, caddyhttp.Error(http.StatusServiceUnavailable, err)
	}
	if d.backend.host != "" && !d.forward.editsHost {
		out.Host = d.backend.host
	}
	if d.backend.transport.operator == nil {
		network.WriteTrail(out)
	}
	if d.body = newBody(out, &d.backend.tables.allowance); d.body != nil {
		defer d.body.commit()
		d.listenForContinue(out)
	}
	d.readRow()
	d.budget().earn()

	started := readClock()
	answer, last, err := d.attemptAll(through, out)
	note := record.Of(out.Context())
	note.Upstream, note.UpstreamTime, note.Retries = last.address, readClock().since(started), max(d.attempts-1, 0)
	if note.Retries > 0 {
		d.backend.tables.Metrics.retries.Add(float64(note.Retries))
	}
	if err != nil {
		return nil, err
	}
	note.UpstreamStatus = answer.StatusCode
	d.backend.redirects.rewrite(answer.Header, d.request, out.Host, last.address)
	d.cookie.renew(answer.Header, d, last.pod)
	return answer, nil
}

func (d *delivery) attemptAll(through http.RoundTripper, out *http.Request) (answer *http.Response, last target, err error) {
	for then := nextTarget; then != finish; {
		if answer != nil {
			answer.Body.Close()
		}
		if then == nextTarget {
			if d.attempts > 0 {
				d.readRow()
			}
			next, ok, routeErr := d.next(out.Context())
			if !ok {
				// What the last attempt met says more than that DNS has no other pod.
				if err == nil || out.Context().Err() != nil {
					err = routeErr
				}
				return nil, last, err
			}
			last, d.resends = next, 0
			d.occupy(last.pod)
		}
		answer, then, err = d.attempt(through, out, last)
	}
	return answer, last, err
}

func (d *delivery) attempt(through http.RoundTripper, out *http.Request, to target) (*http.Response, verdict, error) {
	transport := d.backend.transport
	try := &attempt{transport: transport, watchesForLoss: d.hasPods(), isH2C: transport.isH2C && !isUpgrade(out)}
	if d.body != nil {
		try.body = d.body.open()
		try.body.hold = d.newHold(out)
		d.hold.Store(try.body.hold)
	}
	d.attempts++
	began := readClock()
	answer, reached, err := try.send(through, out, to.address)
	if err == nil {
		return answer, d.afterAnswer(out, to, answer), nil
	}
	if left := out.Context().Err(); left != nil {
		return nil, finish, left
	}
	if broken := d.body.failure(); broken != nil {
		return nil, finish, broken
	}
	// An address that has gone may also end in "no route to host", after as long a wait.
	if (reached == unreachable || reached == notConnected) && (isTimeout(err) || readClock().since(began) >= slowFailure) {
		d.timeouts++
	}
	if try.metLoss {
		d.eject(to)
	}
	return nil, d.afterFailure(out, to, reached, err), err
}

func (d *delivery) afterAnswer(out *http.Request, to target, answer *http.Response) verdict {
	if d.row != nil {
		d.row.expectations.learn(answer)
	}
	if held := d.hold.Load(); held != nil {
		mayStillWantBody := held.answered(answer, out.ContentLength < 0, readClock())
		if answer.StatusCode == http.StatusExpectationFailed && d.body.rewind() {
			return sameTarget
		}
		if mayStillWantBody && d.request.ProtoMajor == 1 {
			// The proxy's own server discards what is left of the body when the answer begins.
			d.body.readAhead(out.Context())
		}
	}
	switch answer.StatusCode {
	case http.StatusInternalServerError, http.StatusBadGateway, http.StatusServiceUnavailable, http.StatusGatewayTimeout:
		d.blame(to)
	default:
		if to.pod != nil {
			to.pod.succeeded()
		}
	}
	if slices.Contains(d.backend.retryStatuses, answer.StatusCode) && d.repeat(out) {
		return nextTarget
	}
	return finish
}

func (d *delivery) afterFailure(out *http.Request, to target, reached progress, err error) verdict {
	_, d.isFutile = errors.AsType[*tls.CertificateVerificationError](err)
	switch reached {
	case unreachable:
		d.eject(to)
		return d.ifRewound(nextTarget)
	case notConnected:
		d.blame(to)
		return d.ifRewound(nextTarget)
	case expired:
		d.attempts--
		return d.ifRewound(sameTarget)
	case undelivered:
		return d.resend(to)
	case hopeless:
		if isTimeout(err) {
			d.blame(to)
		}
		return finish
	}
	if d.repeat(out) {
		d.blame(to)
		return nextTarget
	}
	if d.mayInferUnrun() && (reached == incomplete || reached != delivered && d.isStopping(out.Context(), to)) {
		d.resends = mostResends
		return d.resend(to)
	}
	d.blame(to)
	return finish
}

// resend sends a request again that the upstream has not run, whatever its method.
func (d *delivery) resend(to target) verdict {
	if d.unrun++; d.unrun > mostUnrun {
		return finish
	}
	if d.resends++; d.resends <= mostResends {
		return d.ifRewound(sameTarget)
	}
	d.blame(to)
	return d.ifRewound(nextTarget)
}

func (d *delivery) ifRewound(then verdict) verdict {
	if d.body.rewind() {
		return then
	}
	return finish
}

// repeat prepares to send a request again that the upstream may have acted on, if that is safe and affordable.
func (d *delivery) repeat(out *http.Request) bool {
	if !isIdempotent(out) || d.repeats >= d.backend.mostRepeats {
		return false
	}
	if !d.budget().spend(readClock()) {
		d.backend.tables.Metrics.overBudget.Inc()
		return false
	}
	if !d.body.rewind() {
		return false
	}
	d.repeats++
	d.startOver()
	// If the client leaves meanwhile, the next attempt ends at once.
	_ = pause(out.Context(), rand.N(repeatJitter))
	return true
}

// mayInferUnrun reports whether a request that the app cannot have read to its end counts as not run.
// Only pods are stopped under load as a matter of course.
func (d *delivery) mayInferUnrun() bool { return d.hasPods() && d.backend.mostRepeats > 0 }

// isStopping tells an app that is shutting down from one that has aborted a request on purpose, and still listens.
// Behind a cluster address the pod cannot be asked, and is taken to be stopping.
func (d *delivery) isStopping(ctx context.Context, to target) bool {
	if to.pod == nil {
		d.guesses++
		return d.guesses <= mostGuesses
	}
	for _, wait := range listenerChecks {
		if pause(ctx, wait) != nil {
			return false
		}
		probe, err := d.backend.transport.dialer.DialContext(ctx, "tcp", to.address)
		if err != nil {
			if ctx.Err() != nil {
				return false
			}
			d.eject(to)
			return true
		}
		probe.Close()
	}
	return false
}

// newHold returns nil unless the request needs Expect to survive the stop of its pod.
func (d *delivery) newHold(out *http.Request) *hold {
	// Over HTTP/3 even a GET has a body of unknown length, so the method decides.
	isLarge := out.ContentLength < 0 || out.ContentLength >= alwaysKept
	needsOne := out.Method == http.MethodPost || out.Method == http.MethodPatch || out.Method == http.MethodPut && isLarge
	if !needsOne || d.row == nil || !d.mayInferUnrun() || d.backend.transport.isH2C || out.Header["Expect"] != nil || isUpgrade(out) {
		return nil
	}
	return d.row.expectations.newHold(readClock())
}

// listenForContinue takes the upstream's 100 from reverse_proxy if it answers the proxy's own Expect.
func (d *delivery) listenForContinue(out *http.Request) {
	trace := httptrace.ContextClientTrace(out.Context())
	passOn := trace.Got1xxResponse
	trace.Got1xxResponse = func(status int, header textproto.MIMEHeader) error {
		held := d.hold.Load()
		if status != http.StatusContinue || held == nil {
			return passOn(status, header)
		}
		held.continued()
		return nil
	}
}

func (d *delivery) budget() *budget {
	if d.row != nil {
		return &d.row.budget
	}
	return &d.backend.budget
}

// occupy moves the request's count to a pod, or to none.
func (d *delivery) occupy(next *pod) {
	if d.busy != nil {
		d.busy.end()
	}
	if d.busy = next; next != nil {
		next.begin(readClock(), d.backend.transport.dialer.Timeout)
	}
}

func (d *delivery) eject(failed target) {
	if failed.pod != nil && failed.pod.eject(readClock()) {
		d.backend.tables.Metrics.ejections.Inc()
	}
}

// blame counts a failure against a pod that accepts connections.
func (d *delivery) blame(failed target) {
	if failed.pod == nil {
		return
	}
	if failed.pod.failures.Add(1) >= failuresInARow && failed.pool.maySpare(failed.pod, readClock()) {
		d.eject(failed)
	}
}

// isIdempotent follows RFC 9110, section 9.2.2.
func isIdempotent(r *http.Request) bool {
	switch r.Method {
	case http.MethodGet, http.MethodHead, http.MethodOptions, http.MethodTrace, http.MethodPut, http.MethodDelete:
		return true
	}
	return false
}

func isUpgrade(r *http.Request) bool { return r.Header["Upgrade"] != nil }
