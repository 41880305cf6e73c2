package core

import (
	"context"
	"net/http"
	"sync/atomic"
	"time"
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
	a.serving.Lock()
	defer a.serving.Unlock()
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

// tally counts work under way. Requests change it and only a shutdown waits for
// it, so it is a bare counter that the shutdown polls.
type tally struct{ atomic.Int64 }

func (t *tally) wait(ctx context.Context) {
	for t.Load() > 0 && ctx.Err() == nil {
		time.Sleep(time.Millisecond)
	}
}
