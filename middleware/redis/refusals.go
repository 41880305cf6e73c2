package redis

import (
	"sync"
	"time"
)

const (
	maxRefusals = 100_000
	// confirmTime is how often one request of a refused client does go to Redis,
	// where the key may have been deleted to let the client in again.
	confirmTime = time.Second
)

// tally is Redis's word on one client.
type tally struct {
	count int           // of a window's requests
	left  time.Duration // of the window, or the debt
	wait  time.Duration // for which the client is refused; not above zero if it isn't
}

// refusals remembers the clients that are being refused, so that their floods
// don't reach Redis. One that it forgets early is only asked about again.
type refusals struct {
	mu    sync.Mutex
	byKey map[string]refusal
}

type refusal struct {
	tally
	asked time.Time // before Redis answered, so that it never outlasts Redis's own
	due   time.Time // to be confirmed
}

func (r refusal) now() (t tally, holds bool) {
	passed := time.Since(r.asked)
	return tally{r.count, r.left - passed, r.wait - passed}, passed < r.wait
}

// get returns the refusal that holds for key, if any. One caller at a time is
// asked to confirm it.
func (r *refusals) get(key string) (t tally, holds, confirm bool) {
	r.mu.Lock()
	defer r.mu.Unlock()
	known := r.byKey[key]
	if t, holds = known.now(); !holds {
		return tally{}, false, false
	}
	if confirm = time.Now().After(known.due); confirm {
		known.due = time.Now().Add(confirmTime)
		r.byKey[key] = known
	}
	return t, true, confirm
}

// doubt has the next caller confirm key's refusal.
func (r *refusals) doubt(key string) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if known, ok := r.byKey[key]; ok {
		known.due = time.Time{}
		r.byKey[key] = known
	}
}

func (r *refusals) forget(key string) {
	r.mu.Lock()
	defer r.mu.Unlock()
	delete(r.byKey, key)
}

func (r *refusals) add(key string, t tally, asked time.Time) {
	r.mu.Lock()
	defer r.mu.Unlock()
	// A map is ranged over from a random place, so each newcomer sweeps two others.
	swept := 0
	for key, old := range r.byKey {
		if _, holds := old.now(); !holds || len(r.byKey) >= maxRefusals {
			delete(r.byKey, key)
		}
		if swept++; swept == 2 {
			break
		}
	}
	r.byKey[key] = refusal{t, asked, time.Now().Add(confirmTime)}
}
