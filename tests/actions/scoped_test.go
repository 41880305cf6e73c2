package actions_test

import (
	"context"
	"errors"
	"fmt"
	"io"
	"strconv"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/shallot/shallot/core"
	"github.com/shallot/shallot/di"
	"github.com/shallot/shallot/handler"
	"github.com/shallot/shallot/handler/bind"
	"github.com/shallot/shallot/tests/internal/rig"
)

// lease has no lock, so that the race detector sees two requests or a clean-up meet in it.
type lease struct {
	owner string
	uses  int
}

type sublease struct{ *lease }

// leasing tells of each clean-up as it runs.
func leasing(t *testing.T) (app *core.App, c *di.Container, r *core.Router, events chan string) {
	app, c, r = withMembers(t, "middlewares: {http: [member]}")
	events = make(chan string, 1000)
	c.Scoped(func(m *member) (*lease, func()) {
		l := &lease{owner: m.Name}
		return l, func() { events <- fmt.Sprint("lease after ", l.uses) }
	})
	c.Scoped(func(l *lease) (sublease, func() error, error) {
		if l.owner == "nobody" {
			return sublease{}, func() error { panic("not for a failure") }, handler.NewError(403, "no sublease")
		}
		return sublease{l}, func() error { events <- "sublease"; return nil }, nil
	})
	return app, c, r, events
}

// next returns n events, and requires that no more come before the App has shut down.
func next(t *testing.T, app *core.App, events chan string, n int) (all []string) {
	for range n {
		all = append(all, rig.Await(t, events))
	}
	require.NoError(t, app.Shutdown(rig.Context(t)))
	assert.Empty(t, events)
	return all
}

func TestNoScopedValueCrossesRequests(t *testing.T) {
	app, _, r, events := leasing(t)
	r.Get("/", bind.Func(func(_ context.Context, _ *none, a *lease, b sublease, c *lease) (string, error) {
		a.uses, b.uses, c.uses = a.uses+1, a.uses+1, a.uses+1
		return fmt.Sprint(a.owner, " ", a.uses, " ", a == b.lease && c == b.lease), nil
	}))
	server := rig.Serve(t, app)
	var clients sync.WaitGroup
	for i := range 20 {
		clients.Go(func() {
			for range 10 {
				assert.Equal(t, fmt.Sprint(i, " 1 true"), server.Get("/", "X-User", strconv.Itoa(i)).Body)
			}
		})
	}
	clients.Wait()
	next(t, app, events, 400)
}

func TestEachCallOfNextGetsFreshValues(t *testing.T) {
	app, _, r, events := leasing(t)
	r.Get("/", bind.Func(func(_ context.Context, _ *none, l *lease) (int, error) { l.uses++; return l.uses, nil }),
		core.UseFunc(func(req *handler.Request, next handler.Handler) (handler.Response, error) {
			var calls sync.WaitGroup
			for range 2 {
				calls.Go(func() { _, _ = next.Handle(req) })
			}
			calls.Wait()
			return next.Handle(req)
		}))
	assert.Equal(t, "1", rig.Serve(t, app).Get("/").Body)
	assert.Equal(t, []string{"lease after 1", "lease after 1", "lease after 1"}, next(t, app, events, 3))
}

func TestCleanUpsRunOnceWhenBothTheRequestAndTheActionHaveEnded(t *testing.T) {
	both := []string{"sublease", "lease after 1"}
	t.Run("a panic", func(t *testing.T) {
		app, c, r, events := leasing(t)
		rig.NewLog(c)
		r.Get("/", bind.Func(func(_ context.Context, _ *none, l sublease) error { l.uses++; panic("oops") }))
		assert.Equal(t, 500, rig.Serve(t, app).Get("/").Status)
		assert.Equal(t, both, next(t, app, events, 2))
	})
	t.Run("a timeout", func(t *testing.T) {
		app, c, r, events := leasing(t)
		rig.NewLog(c)
		completed := make(chan bool)
		r.Get("/", bind.Func(func(ctx context.Context, _ *none, l sublease) error {
			req, _ := handler.FromContext(ctx)
			req.OnComplete(func(handler.Completion) { close(completed) })
			<-completed
			l.uses++
			return nil
		}), core.Use("timeout", core.With(map[string]any{"after": "20ms"})))
		assert.Equal(t, 503, rig.Serve(t, app).Get("/").Status)
		assert.Equal(t, both, next(t, app, events, 2))
	})
	t.Run("a stream", func(t *testing.T) {
		app, _, r, events := leasing(t)
		r.Get("/", bind.Func(func(_ context.Context, _ *none, l sublease) (handler.Response, error) {
			return handler.Stream(200, "text/plain", func(_ context.Context, w handler.StreamWriter) error {
				_, err := io.WriteString(w, "streamed")
				l.uses++
				return errors.Join(err, w.Flush())
			}), nil
		}))
		assert.Equal(t, "streamed", rig.Serve(t, app).Get("/").Body)
		assert.Equal(t, both, next(t, app, events, 2))
	})
	t.Run("a later constructor's error", func(t *testing.T) {
		app, _, r, events := leasing(t)
		r.Get("/", takes[sublease]())
		assert.Equal(t, 403, rig.Serve(t, app).Get("/", "X-User", "nobody").Status)
		assert.Equal(t, []string{"lease after 0"}, next(t, app, events, 1))
	})
	t.Run("another clean-up's failure", func(t *testing.T) {
		app, c, r, events := leasing(t)
		log := rig.NewLog(c)
		c.Scoped(func(*lease) (int, func()) { return 0, func() { panic("broken") } })
		c.Scoped(func(int) (bool, func() error) { return true, func() error { return errors.New("stuck") } })
		r.Get("/", takes[bool]())
		assert.Equal(t, 200, rig.Serve(t, app).Get("/").Status)
		assert.Equal(t, []string{"lease after 0"}, next(t, app, events, 1))
		assert.Regexp(t, `(?s)clean-up failed.*stuck.*clean-up failed.*broken`, log.String())
	})
	t.Run("bad input", func(t *testing.T) {
		app, _, r, events := leasing(t)
		r.Post("/", bind.Func(func(context.Context, *transfer, sublease) error { return nil }))
		assert.Equal(t, 422, rig.Serve(t, app).Do("POST", "/", nil).Status)
		next(t, app, events, 0)
	})
}

func TestAReloadRebuildsWhatAScopedConstructorTakes(t *testing.T) {
	type site struct{ Name string }
	var closed atomic.Int32
	app, c, r := withMembers(t, "settings: {site: {name: north}}")
	di.Settings[site](c, "site")
	c.Provide(func(s site) (*depot, func()) { return &depot{s.Name}, func() { closed.Add(1) } })
	c.Scoped(func(d *depot) string { return d.name })
	r.Get("/", takes[string]())
	server := rig.Serve(t, app)
	require.NoError(t, app.Reload(rig.Config(t, "settings: {site: {name: north}}")))
	assert.Equal(t, "north", server.Get("/").Body)
	require.NoError(t, app.Reload(rig.Config(t, "settings: {site: {name: south}}")))
	assert.Equal(t, "south", server.Get("/").Body)
	require.NoError(t, app.Shutdown(rig.Context(t)))
	assert.EqualValues(t, 2, closed.Load())
}
