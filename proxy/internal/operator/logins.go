package operator

import (
	"context"
	"maps"
	"net/http"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"time"
)

const (
	// revisionHeader on an admission names the state of the user that it was based on.
	revisionHeader = "Charon-Revision"

	pollInterval = time.Second
	// verifyInterval is the longest that a login goes unverified. It catches what changes no revision, such as expiry.
	verifyInterval = time.Minute
	// legacyVerifyInterval takes its place with an operator that gives no revisions.
	legacyVerifyInterval = 5 * time.Second
	// maxRoutinePerPoll spreads out the logins that are due by age alone, so that they delay no sign-out.
	maxRoutinePerPoll = 250
	verifiers         = 4
	// revisionsPerCall keeps the answer, which may repeat all of them, within maxVerdictBytes.
	revisionsPerCall = 150
)

// loginWatcher finds out when the logins behind running requests end. Verifying each of them every second would
// be too much for the operator, so it asks which users have changed, and verifies only their logins.
type loginWatcher struct {
	mu      sync.Mutex
	byKey   map[loginKey]*watchedLogin
	polling bool
}

// watchedLogin is shared by all running requests with the same site, origin and cookies.
type watchedLogin struct {
	key                             loginKey
	operator, site, origin, cookies string
	ended                           atomic.Bool
	// requests is guarded by the watcher's mutex.
	requests int

	// Only the poll uses these. verifiedAt is zero while the login is in doubt.
	verifiedAt time.Time
	revision   string
}

// WatchLogin watches the login in the cookies that ctx holds, until ctx ends. The returned function reports whether
// the operator has refused that login. An operator that cannot be reached refuses nothing.
func (c *Client) WatchLogin(ctx context.Context, operator, site, origin string) (ended func() bool) {
	cookies, w := withheldCookies(ctx), &c.logins
	key := keyOf(operator, site, origin, cookies)
	w.mu.Lock()
	defer w.mu.Unlock()
	if w.byKey == nil {
		w.byKey = map[loginKey]*watchedLogin{}
	}
	login := w.byKey[key]
	if login == nil || login.ended.Load() {
		login = &watchedLogin{key: key, operator: operator, site: site, origin: origin, cookies: cookies}
		w.byKey[key] = login
	}
	login.requests++
	context.AfterFunc(ctx, func() { w.release(login) })
	if !w.polling {
		w.polling = true
		go c.pollLogins()
	}
	return login.ended.Load
}

func (w *loginWatcher) release(login *watchedLogin) {
	w.mu.Lock()
	defer w.mu.Unlock()
	if login.requests--; login.requests == 0 && w.byKey[login.key] == login {
		delete(w.byKey, login.key)
	}
}

// byOperator groups the logins by their operator's address. It also records that polling is over if there are none.
func (w *loginWatcher) byOperator() map[string][]*watchedLogin {
	w.mu.Lock()
	defer w.mu.Unlock()
	groups := map[string][]*watchedLogin{}
	for _, login := range w.byKey {
		if !login.ended.Load() {
			groups[login.operator] = append(groups[login.operator], login)
		}
	}
	w.polling = len(groups) > 0
	return groups
}

func (c *Client) pollLogins() {
	for groups := c.logins.byOperator(); len(groups) > 0; groups = c.logins.byOperator() {
		for operator, logins := range groups {
			c.verifyAll(dueLogins(logins, c.outdatedRevisions(operator, logins), time.Now()))
		}
		time.Sleep(pollInterval)
	}
}

// outdatedRevisions returns those of the logins' revisions that the operator says are no longer current.
func (c *Client) outdatedRevisions(operator string, logins []*watchedLogin) map[string]bool {
	held, outdated := map[string]bool{}, map[string]bool{}
	for _, login := range logins {
		if login.revision != "" {
			held[login.revision] = true
		}
	}
	for revisions := range slices.Chunk(slices.Collect(maps.Keys(held)), revisionsPerCall) {
		ctx, cancel := context.WithTimeout(context.Background(), timeout)
		answer, err := c.call(ctx, http.MethodPost, operator, http.Header{}, strings.NewReader(strings.Join(revisions, "\n")))
		cancel()
		if err != nil {
			break
		}
		if answer.Status != http.StatusOK {
			// An older operator has taken over, and can only verify each login.
			return held
		}
		for revision := range strings.SplitSeq(string(answer.Body), "\n") {
			outdated[revision] = held[revision]
		}
	}
	return outdated
}

// dueLogins returns the logins to verify now, with those in doubt first.
func dueLogins(logins []*watchedLogin, outdated map[string]bool, now time.Time) []*watchedLogin {
	var doubtful, routine []*watchedLogin
	for _, login := range logins {
		interval := verifyInterval
		if login.revision == "" {
			interval = legacyVerifyInterval
		}
		if outdated[login.revision] {
			login.verifiedAt, login.revision = time.Time{}, ""
		}
		if login.verifiedAt.IsZero() {
			doubtful = append(doubtful, login)
		} else if now.Sub(login.verifiedAt) >= interval {
			routine = append(routine, login)
		}
	}
	slices.SortFunc(routine, func(a, b *watchedLogin) int { return a.verifiedAt.Compare(b.verifiedAt) })
	return append(doubtful, routine[:min(len(routine), maxRoutinePerPoll)]...)
}

// verifyAll gives up early if the operator does not answer. What it leaves out is still due at the next poll.
func (c *Client) verifyAll(logins []*watchedLogin) {
	var taken atomic.Int64
	var workers sync.WaitGroup
	for range min(verifiers, len(logins)) {
		workers.Go(func() {
			for i := taken.Add(1) - 1; i < int64(len(logins)); i = taken.Add(1) - 1 {
				if c.verify(logins[i]) != nil {
					return
				}
			}
		})
	}
	workers.Wait()
}

func (c *Client) verify(login *watchedLogin) error {
	ctx, cancel := context.WithTimeout(context.WithValue(context.Background(), cookiesKey{}, login.cookies), timeout)
	defer cancel()
	// Asking as for an upgrade gets a plain refusal, where a page view would start a sign-in.
	verdict, err := c.call(ctx, http.MethodGet, login.operator, http.Header{
		"Charon-Site":    {login.site},
		"Charon-Method":  {http.MethodGet},
		"Charon-Url":     {login.origin + "/"},
		"Charon-Upgrade": {"true"},
	}, nil)
	if err != nil {
		return err
	}
	login.verifiedAt, login.revision = time.Now(), verdict.Header.Get(revisionHeader)
	login.ended.Store(!verdict.Admits())
	return nil
}
