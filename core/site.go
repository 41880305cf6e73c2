package core

import (
	"context"
	"net/http"
	"sync"
	"sync/atomic"
)

// site is a server as it lasts across reloads.
type site struct {
	current atomic.Pointer[version]
	name    string
	work    tally // what outlasts its request: hijacked connections, late goroutines

	expired context.Context
	expire  context.CancelFunc
}

func (a *App) siteFor(name string) *site {
	a.mu.Lock()
	defer a.mu.Unlock()
	if s := a.sites[name]; s != nil {
		return s
	}
	s := &site{name: name}
	s.expired, s.expire = context.WithCancel(context.Background())
	return s
}

func (s *site) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	if v := s.current.Load(); !v.counted {
		v.table.ServeHTTP(w, r)
		return
	}
	s.serveCounted(w, r)
}

func (s *site) serveCounted(w http.ResponseWriter, r *http.Request) {
	v := s.current.Load()
	for !v.enter() {
		// A reload stores the new version before it retires the old one.
		next := s.current.Load()
		if next == v {
			http.Error(w, errShutDown.Error(), http.StatusServiceUnavailable)
			return
		}
		v = next
	}
	defer v.leave()
	v.table.ServeHTTP(w, r)
}

// tally is a sync.WaitGroup whose Wait can give up, and may overlap with Add.
type tally struct {
	mu    sync.Mutex
	count int
	zero  chan struct{} // nil while count is 0
}

func (t *tally) add(n int) {
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.count == 0 {
		t.zero = make(chan struct{})
	}
	if t.count += n; t.count == 0 {
		close(t.zero)
		t.zero = nil
	}
}

// wait reports whether the count came to 0 before ctx was done.
func (t *tally) wait(ctx context.Context) bool {
	t.mu.Lock()
	zero := t.zero
	t.mu.Unlock()
	return zero == nil || await(ctx, zero)
}

func await(ctx context.Context, done <-chan struct{}) bool {
	select {
	case <-done:
		return true
	case <-ctx.Done():
		return false
	}
}
