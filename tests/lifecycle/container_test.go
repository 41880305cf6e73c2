package lifecycle

import (
	"fmt"
	"reflect"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/shallot/shallot/annotations"
	"github.com/shallot/shallot/core"
	"github.com/shallot/shallot/di"
	"github.com/shallot/shallot/handler"
	"github.com/shallot/shallot/pipeline"
	"github.com/shallot/shallot/tests/internal/rig"
)

type label string

func (l label) String() string { return string(l) }

func resolved[T fmt.Stringer](t *testing.T, c *di.Container) string {
	t.Helper()
	value, err := di.Resolve[T](c)
	require.NoError(t, err)
	return value.String()
}

// Types in nested blocks have one name, as those of two packages may.
func TestTypesOfOneNameAreBoundAndReplacedApart(t *testing.T) {
	type Repo interface{ fmt.Stringer }
	type Postgres struct{ label }
	type userRepo = Repo
	type userPostgres = Postgres
	{
		type Repo interface{ fmt.Stringer }
		type Postgres struct{ label }
		require.Equal(t, reflect.TypeFor[userRepo]().String(), reflect.TypeFor[Repo]().String())

		c := di.New()
		c.Provide(&userPostgres{"users"})
		c.Provide(&Postgres{"orders"})
		di.BindType[userRepo, *userPostgres](c)
		_, err := di.Resolve[Repo](c)
		require.ErrorContains(t, err, "which nothing provides")

		di.BindType[Repo, *Postgres](c)
		assert.Equal(t, "users", resolved[userRepo](t, c))
		assert.Equal(t, "orders", resolved[Repo](t, c))

		di.BindType[Repo, userRepo](c)
		assert.Equal(t, "users", resolved[Repo](t, c))
		di.BindType[userRepo, Repo](c)
		_, err = di.Resolve[Repo](c)
		require.ErrorContains(t, err, "form a cycle")

		di.BindType[userRepo, *userPostgres](c)
		di.BindType[Repo, *Postgres](c)
		di.ReplaceType(c, &Postgres{"fake orders"})
		assert.Equal(t, "users", resolved[userRepo](t, c))
		assert.Equal(t, "fake orders", resolved[Repo](t, c))

		di.ReplaceType[userRepo](c, label("fake users"))
		assert.Equal(t, "fake users", resolved[userRepo](t, c))
		assert.Equal(t, "fake orders", resolved[Repo](t, c))
	}
}

type pool struct{ closed int }

func (p *pool) Close() { p.closed++ }

func (p *pool) Handle(*handler.Request) (handler.Response, error) {
	return handler.Text(200, fmt.Sprint(p.closed)), nil
}

func TestAppsOnOneContainerShareAComponentUntilTheLastEnds(t *testing.T) {
	var built []*pool
	component := annotations.Component("pool", func() *pool {
		built = append(built, new(pool))
		return built[len(built)-1]
	})
	c := di.New()
	apps := []*core.App{core.New(nil, c), core.New(nil, c)}
	var served []*rig.Server
	for _, app := range apps {
		annotations.Register(app, component)
		app.Router("http").Get("/", core.Ref("pool"))
		served = append(served, rig.Serve(t, app))
	}
	require.Len(t, built, 1)
	require.NoError(t, apps[0].Shutdown(t.Context()))
	assert.Equal(t, "0", served[1].Get("/").Body)
	require.NoError(t, apps[1].Shutdown(t.Context()))
	assert.Equal(t, 1, built[0].closed)
}

func TestResolvingAgainKeepsOneInstanceUntilClose(t *testing.T) {
	c := di.New()
	c.Provide(func() *pool { return new(pool) })
	first, err := di.Resolve[*pool](c)
	require.NoError(t, err)
	again, err := di.Resolve[*pool](c)
	require.NoError(t, err)
	assert.Same(t, first, again)
	assert.Zero(t, first.closed)
	require.NoError(t, c.Close())
	assert.Equal(t, 1, first.closed)
}

func TestASlipInAContainerCallKeepsTheAppFromStarting(t *testing.T) {
	auth := func() pipeline.MiddlewareFunc {
		return pipeline.Before(func(*handler.Request) (*handler.Request, error) { return nil, handler.NewError(401, "") })
	}
	for want, register := range map[string]func(*di.Container){
		"Inject has an empty name": func(c *di.Container) { c.Register("auth", auth, di.Inject("")) },
		`(did you mean "core.CoreMiddleware"?)`: func(c *di.Container) {
			c.Register("auth", auth)
			c.Register("own", core.DefaultCoreMiddleware{})
			c.Bind("core.CoreMidleware", "own")
		},
	} {
		c := di.New()
		register(c)
		app := core.New(nil, c)
		app.Router("http").Get("/", text("secret"), core.Use("auth"))
		_, err := app.Check()
		require.ErrorContains(t, err, want)
		assert.ErrorContains(t, err, "container_test.go:")
	}
}
