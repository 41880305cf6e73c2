package builtins_test

import (
	"context"
	"database/sql"
	"database/sql/driver"
	"errors"
	"runtime"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/shallot/shallot/core"
	"github.com/shallot/shallot/di"
	"github.com/shallot/shallot/middleware"
	"github.com/shallot/shallot/tests/internal/rig"
)

func healthRoute(options string) string {
	return "routes: {http: [{path: /health, handler: {use: health, with: {" + options + "}}}]}"
}

func withCheck(name string, fn middleware.HealthCheckFunc) setup {
	return func(c *di.Container, _ *core.Router) { c.Register(name, fn) }
}

// database is a driver whose connections fail while it is down.
type database struct {
	driver.Conn
	down atomic.Bool
}

func (d *database) Connect(context.Context) (driver.Conn, error) { return d, nil }
func (*database) Driver() driver.Driver                          { return nil }
func (*database) Close() error                                   { return nil }

func (d *database) Ping(context.Context) error {
	if d.down.Load() {
		return errors.New("private cause")
	}
	return nil
}

func TestADatabaseIsACheckWhoseFailureIsOnlyLogged(t *testing.T) {
	db := new(database)
	s := start(t, healthRoute("checks: [sql.DB], cache: 1ns"), func(c *di.Container, _ *core.Router) {
		c.Provide(func() *sql.DB { return sql.OpenDB(db) })
	})
	assert.Equal(t, "ok\n", s.Get("/health").Body)

	db.down.Store(true)
	for range 3 {
		reply := s.Get("/health")
		assert.Equal(t, []any{503, "unavailable\n", "no-store"}, []any{reply.Status, reply.Body, reply.Header.Get("Cache-Control")})
	}
	assert.Equal(t, 1, strings.Count(s.log.String(), `check=sql.DB error="private cause"`), s.log)

	db.down.Store(false)
	assert.Equal(t, 200, s.Get("/health").Status)
	assert.Contains(t, s.log.String(), "a check passes again")
}

func TestAFloodOfProbesRunsACheckOnce(t *testing.T) {
	for _, result := range []error{nil, errors.New("down")} {
		var runs atomic.Int32
		s := start(t, healthRoute("checks: db, cache: 1h"), withCheck("db", func(context.Context) error {
			runs.Add(1)
			return result
		}))
		assert.Len(t, burst(100, func(int) int { return statusOf(s.Server, "/health") }), 1)
		assert.EqualValues(t, 1, runs.Load())
	}
}

func TestAHungCheckFailsAndIsNotRunAgain(t *testing.T) {
	var runs atomic.Int32
	release := make(chan struct{})
	s := start(t, healthRoute("checks: [hung, fine], timeout: 200ms, cache: 1ns"),
		withCheck("hung", func(context.Context) error {
			runs.Add(1)
			<-release
			return nil
		}),
		withCheck("fine", func(context.Context) error { return nil }))
	assert.Equal(t, map[int]int{503: 30}, burst(30, func(int) int { return statusOf(s.Server, "/health") }))
	assert.Equal(t, 503, s.Get("/health").Status)
	assert.EqualValues(t, 1, runs.Load())
	assert.Contains(t, s.log.String(), `check=hung error="it hasn't returned within 200ms"`)

	close(release)
	require.Eventually(t, func() bool { return statusOf(s.Server, "/health") == 200 }, rig.Patience, tick)
}

func TestACheckFailsHoweverItEnds(t *testing.T) {
	for logged, fn := range map[string]middleware.HealthCheckFunc{
		"it panicked: private": func(context.Context) error { panic("private") },
		"Goexit":               func(context.Context) error { runtime.Goexit(); return nil },
		"no text":              func(context.Context) error { return errors.New("") },
	} {
		s := start(t, healthRoute("checks: db"), withCheck("db", fn))
		assert.Equal(t, "unavailable\n", s.Get("/health").Body)
		assert.Contains(t, s.log.String(), logged)
	}
}

func TestChecksRunSideBySide(t *testing.T) {
	meeting := make(chan struct{})
	s := start(t, healthRoute("checks: [a, b], timeout: 10s"),
		withCheck("a", func(context.Context) error { meeting <- struct{}{}; return nil }),
		withCheck("b", func(context.Context) error { <-meeting; return nil }))
	assert.Equal(t, 200, s.Get("/health").Status)
}

func TestDoubtfulHealthOptionsAreWarnedOf(t *testing.T) {
	for options, want := range map[string]string{
		"probe: live, checks: db": "move them to the ready probe",
		"timeout: 1s":             "no effect without checks",
	} {
		c := builtins()
		withCheck("db", func(context.Context) error { return nil })(c, nil)
		warnings, err := check(c, healthRoute(options))
		require.NoError(t, err)
		assert.Contains(t, strings.Join(warnings, "\n"), want)
	}
	_, err := middleware.NewHealth(middleware.HealthOptions{Checks: make([]di.Ref[middleware.HealthCheck], 1), Cache: -1})
	require.ErrorContains(t, err, "cache: can't be negative\nchecks: an item is empty")
}
