package operator

import (
	"context"
	"sync"
	"time"
)

const (
	// admissionLifetime counts from when the operator was asked. It is half of the second within which a sign-out must take effect.
	admissionLifetime = 500 * time.Millisecond
	maxAdmissions     = 4096
)

// admissionCache remembers who was just admitted, so that a page's many requests cost one call to the operator.
type admissionCache struct {
	mu    sync.Mutex
	byKey map[loginKey]*admission
}

type admission struct {
	expires  time.Time
	answered chan struct{}
	// verdict is nil unless it admits: a refusal is about one URL, and is not shared.
	verdict *Verdict
}

func (c *admissionCache) get(ctx context.Context, key loginKey, ask func() (*Verdict, error)) (*Verdict, error) {
	held, isNew := c.entry(key)
	if isNew {
		defer close(held.answered)
		verdict, err := ask()
		if verdict.Admits() {
			held.verdict = verdict
		}
		return verdict, err
	}
	select {
	case <-held.answered:
	case <-ctx.Done():
		return nil, ctx.Err()
	}
	if held.verdict == nil {
		return ask()
	}
	return held.verdict, nil
}

func (c *admissionCache) entry(key loginKey) (held *admission, isNew bool) {
	c.mu.Lock()
	defer c.mu.Unlock()
	now := time.Now()
	if held = c.byKey[key]; held != nil && now.Before(held.expires) {
		return held, false
	}
	if c.byKey == nil || len(c.byKey) >= maxAdmissions {
		// Emptying the cache costs one more call to the operator for each user.
		c.byKey = map[loginKey]*admission{}
	}
	held = &admission{expires: now.Add(admissionLifetime), answered: make(chan struct{})}
	c.byKey[key] = held
	return held, true
}
