package core

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"net"
	"slices"

	"github.com/shallot/shallot/internal/aside"
	"github.com/shallot/shallot/internal/fault"
	"github.com/shallot/shallot/internal/serving/listen"
	"github.com/shallot/shallot/internal/startup/container/lifetime"
	"github.com/shallot/shallot/internal/startup/plan"
)

// run is the one call of Run.
type run struct {
	servers map[string]*listen.Server
	err     error // why it didn't start
	hurry   context.CancelFunc
	done    chan struct{}
}

// Run checks and builds the App, and serves on every configured server until
// ctx is done. Then it waits for requests under way, for each server's
// shutdown_timeout at most, closes the components and returns nil. If a server
// can't listen, none serves. An App runs only once.
//
// The workers run from when it listens until the requests have drained. If one
// fails or panics, the App shuts down and Run returns that error.
//
// If ctx is done during start-up, Run closes what it has built. The error names
// any constructor or Close that it has stopped waiting for.
func (a *App) Run(ctx context.Context) error { return a.serve(ctx, nil) }

// serve is Run. If names are given, only those servers listen.
func (a *App) serve(ctx context.Context, names []string) error {
	patience, hurry := context.WithCancel(context.WithoutCancel(ctx))
	defer hurry()
	r := &run{servers: map[string]*listen.Server{}, hurry: hurry, done: make(chan struct{})}
	a.serving.Lock()
	first := a.run == nil
	if first {
		a.run = r
	}
	a.serving.Unlock()
	if !first {
		return errors.New("an app runs only once")
	}
	defer close(r.done)
	if a.draining.Err() != nil {
		r.err = errShutDown
		close(a.started)
		return r.err
	}
	defer context.AfterFunc(ctx, a.drain)()

	var err error
	if aside.Await(a.draining, interruptTime, aside.Go(func() { err = a.start(ctx, r, names) })) {
		r.err = err
	} else {
		r.err = fmt.Errorf("start-up is stuck in checking the configuration, so %w", lifetime.ErrAbandoned)
	}
	close(a.started)
	if err := r.err; err != nil {
		if a.draining.Err() != nil && isInterruption(err) {
			err = nil
		}
		return errors.Join(err, a.stop(patience, nil))
	}

	failed := make(chan error, len(r.servers))
	for name, server := range r.servers {
		go func() {
			if err := server.Serve(); err != nil {
				failed <- fmt.Errorf("server %q: %w", name, err)
			}
		}()
	}
	var failure error
	select {
	case <-a.draining.Done():
	case failure = <-failed:
	}
	tell(func() { a.logger().Info("shutting down") })
	failure = errors.Join(failure, a.stop(patience, r.servers))
	return failure
}

// isInterruption reports whether start-up failed only because it was told to stop.
func isInterruption(err error) bool {
	return (errors.Is(err, errShutDown) || errors.Is(err, context.Canceled)) && !errors.Is(err, lifetime.ErrAbandoned)
}

func (a *App) start(ctx context.Context, r *run, names []string) error {
	return a.inTurn(ctx, false, func(building context.Context) error {
		err := a.ensureBuilt(building, func(p *plan.Plan) (err error) {
			for _, name := range names {
				err = errors.Join(err, requireServer(p, name))
			}
			return err
		})
		if err != nil {
			return err
		}
		g, err := a.listen(r, names)
		if err != nil {
			return err
		}
		g.logWarnings()
		tell(func() {
			for _, server := range g.plan.Servers {
				if opened := r.servers[server.Name]; opened != nil {
					g.log.Info("listening", "server", server.Name, "url", opened.URL(), "routes", len(server.Routes))
				}
			}
		})
		a.workers.open(context.WithoutCancel(ctx), a.drain)
		a.workers.startNew(g)
		return nil
	})
}

// listen opens every socket before any accepts, so that a failure serves nobody.
func (a *App) listen(r *run, names []string) (*generation, error) {
	a.serving.Lock()
	defer a.serving.Unlock()
	if a.draining.Err() != nil {
		return nil, errShutDown
	}
	for _, server := range a.current.plan.Servers {
		if len(names) > 0 && !slices.Contains(names, server.Name) {
			continue
		}
		opened, err := a.sites[server.Name].listen(a.current.log)
		if err != nil {
			for _, other := range r.servers {
				other.Close()
			}
			return nil, fmt.Errorf("%s: %w", fault.Fault{At: server.Settings.At, Message: fmt.Sprintf("server %q", server.Name)}, err)
		}
		r.servers[server.Name] = opened
	}
	return a.current, nil
}

// Addr waits until [App.Run] is listening, and returns the named server's
// address, or the error that kept Run from starting. It tells the port that an
// addr such as 127.0.0.1:0 was given.
func (a *App) Addr(ctx context.Context, server string) (net.Addr, error) {
	if !aside.Await(ctx, 0, a.started) {
		return nil, ctx.Err()
	}
	if a.run.err != nil {
		return nil, a.run.err
	}
	if s := a.run.servers[server]; s != nil {
		return s.Addr(), nil
	}
	return nil, fmt.Errorf("unknown server %q%s", server, fault.Suggest(server, slices.Collect(maps.Keys(a.run.servers))))
}
