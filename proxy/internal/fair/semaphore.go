// Package fair shares a few workers among namespaces and clients.
//
// Work takes a place in its client's semaphore, then in its site's and its namespace's, then in the one that all share. Each
// serves in order of arrival. So a client or a namespace has only a few entries in the shared line, however much it sends.
package fair

import (
	"context"
	"sync"
)

// Semaphore has as many places as its capacity, and gives them out in order of arrival.
type Semaphore chan struct{}

// Acquire waits for a place, and fails only if ctx ends first.
func (s Semaphore) Acquire(ctx context.Context) error {
	if err := ctx.Err(); err != nil {
		return err
	}
	select {
	case s <- struct{}{}:
		return nil
	case <-ctx.Done():
		return ctx.Err()
	}
}

func (s Semaphore) Release() { <-s }

// Keyed is one Semaphore of Size places for each key. A key costs memory only while it is in use.
type Keyed[K comparable] struct {
	Size int

	mu    sync.Mutex
	byKey map[K]*counted
}

type counted struct {
	Semaphore
	// users counts those who hold a place or wait for one.
	users int
}

// Acquire waits for one of the key's places, and fails only if ctx ends first.
func (k *Keyed[K]) Acquire(ctx context.Context, key K) (release func(), err error) {
	semaphore := k.join(key)
	if err := semaphore.Acquire(ctx); err != nil {
		k.leave(key, semaphore)
		return nil, err
	}
	return func() {
		semaphore.Release()
		k.leave(key, semaphore)
	}, nil
}

func (k *Keyed[K]) join(key K) *counted {
	k.mu.Lock()
	defer k.mu.Unlock()
	if k.byKey == nil {
		k.byKey = map[K]*counted{}
	}
	semaphore := k.byKey[key]
	if semaphore == nil {
		semaphore = &counted{Semaphore: make(Semaphore, k.Size)}
		k.byKey[key] = semaphore
	}
	semaphore.users++
	return semaphore
}

func (k *Keyed[K]) leave(key K, semaphore *counted) {
	k.mu.Lock()
	defer k.mu.Unlock()
	if semaphore.users--; semaphore.users == 0 {
		delete(k.byKey, key)
	}
}
