package wiring_test

import (
	"context"
	"fmt"
	"log/slog"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.uber.org/dig"

	"github.com/shallot/shallot/config"
	"github.com/shallot/shallot/core"
	"github.com/shallot/shallot/di"
	"github.com/shallot/shallot/handler"
	"github.com/shallot/shallot/pipeline"
	"github.com/shallot/shallot/tests/internal/rig"
)

type vaultOptions struct {
	Title string
	Key   config.Secret
}

type vault struct{ vaultOptions }

func newVault(o vaultOptions) *vault { return &vault{o} }

func TestANameTagTakesAnEntryOfDependencies(t *testing.T) {
	c := di.New()
	c.Register("vault", newVault)
	c.Register("page", func(in struct {
		dig.In
		A       *vault `name:"a"`
		B       *vault `name:"b"`
		Name    di.Name
		Options vaultOptions
	}) *Page {
		return &Page{fmt.Sprintln(in.A.Title, in.B.Title, in.Name, in.Options.Title)}
	})
	assert.Equal(t, "A B page P\n", rig.Serve(t, core.New(rig.Config(t, `
dependencies:
  a: {use: vault, with: {title: A}}
  b: {use: vault, with: {title: B}}
  page: {use: page, with: {title: P}}`+pageRoute), c)).Get("/").Body)
}

func TestAReloadKeepsTheResultsOfOneCallTogether(t *testing.T) {
	const yaml = "dependencies: {page: {use: page, with: {title: %s}}}\nroutes: {http: [{path: /, handler: page}, {path: /v, handler: other}]}"
	events := make(chan string, 10)
	c := di.New()
	c.Register("page", func(o vaultOptions) (*vault, *Page, func()) {
		events <- "built " + o.Title
		return &vault{o}, &Page{o.Title}, func() { events <- "closed " + o.Title }
	})
	c.Register("other", func(v *vault) handler.Func { return (&Page{"vault " + v.Title}).Handle })
	app := core.New(rig.Config(t, fmt.Sprintf(yaml, "one")), c)
	_, err := app.Check()
	require.NoError(t, err)
	assert.Empty(t, events)

	server := rig.Serve(t, app)
	require.NoError(t, app.Reload(rig.Config(t, fmt.Sprintf(yaml, "one"))))
	require.NoError(t, app.Reload(rig.Config(t, fmt.Sprintf(yaml, "two"))))
	assert.Equal(t, "two", server.Get("/").Body)
	assert.Equal(t, "vault two", server.Get("/v").Body)
	assert.Equal(t, []string{"built one", "built two", "closed one"}, []string{<-events, <-events, <-events})
}

func TestADecoratorWrapsEachInstanceThatYAMLNames(t *testing.T) {
	c := stores()
	di.BindType[Store, *Disk](c)
	log := rig.NewLog(c)
	c.Register("page", func(o vaultOptions, s Store, log *slog.Logger) *Page {
		log.Info("built")
		return &Page{o.Title + " " + s.Name()}
	})
	c.Decorate(func(p *Page) *Page { return &Page{"<" + p.text + ">"} })
	c.Decorate(func(s Store) Store { return named("cached " + s.Name()) })
	c.Decorate(func(*Disk) *Disk { return &Disk{"ssd"} })
	c.Decorate(func(log *slog.Logger) *slog.Logger { return log.With("service", "shop") })
	server := rig.Serve(t, core.New(rig.Config(t, `routes:
  http:
    - {path: /a, handler: {use: page, with: {title: A}}}
    - {path: /b, handler: {use: page, with: {title: B}}}`), c))
	assert.Equal(t, "<A cached ssd>", server.Get("/a").Body)
	assert.Equal(t, "<B cached ssd>", server.Get("/b").Body)
	assert.Contains(t, log.String(), "msg=built service=shop")
}

func TestADecoratedLayerKeepsItsContract(t *testing.T) {
	c := di.New()
	c.Register("audit", pipeline.MiddlewareFunc(pass), di.Declare(pipeline.Contract{Requires: []handler.AnyKey{handler.NewKey[int]("user")}}))
	c.Decorate(func(m pipeline.MiddlewareFunc) pipeline.MiddlewareFunc { return m })
	app := core.New(nil, c)
	app.Router("http").Get("/", new(Page), core.Use("audit"))
	_, err := app.Check()
	assert.ErrorContains(t, err, "user")
}

func TestAPlanRefusesAComponentThatIsNil(t *testing.T) {
	c := di.New()
	c.Register("page", func() *Page { return nil })
	_, err := core.New(rig.Config(t, pageRoute), c).Handler("http")
	assert.EqualError(t, err, `test.yaml:2:35: building "page": the constructor returned nil`)
}

func TestAnErrorOfTheUsersCodeNeverShowsASecret(t *testing.T) {
	inner := func(v *vault) error {
		c := dig.New()
		require.NoError(t, c.Provide(func() (int, error) { return 0, fmt.Errorf("bad key %s", string(v.Key)) }))
		return fmt.Errorf("wiring: %w", c.Invoke(func(int) {}))
	}
	for name, page := range map[string]any{
		"around an error of dig's": func(o vaultOptions) (*Page, error) { return nil, inner(&vault{o}) },
		"from a dependency":        func(_ vaultOptions, v *vault) (*Page, error) { return nil, inner(v) },
		"in a panic":               func(_ vaultOptions, v *vault) *Page { panic(inner(v)) },
		"from a clean-up": func(_ vaultOptions, v *vault) (*Page, func() error) {
			return new(Page), func() error { return inner(v) }
		},
	} {
		t.Run(name, func(t *testing.T) {
			c := di.New()
			c.Register("vault", newVault)
			c.Register("page", page)
			app := core.New(rig.Config(t, "dependencies: {vault: {use: vault, with: {key: hunter33-and-more}}, page: {use: page, with: {key: hunter33}}}"+pageRoute), c)
			_, err := app.Handler("http")
			if err == nil {
				err = app.Shutdown(t.Context())
			}
			assert.Regexp(t, `^test\.yaml:1:\d+: \w+ "page": .*bad key \[hidden\]$`, err)
		})
	}
}

type flusher struct {
	Page
	left chan time.Duration
}

func (f *flusher) Shutdown(ctx context.Context) error {
	deadline, _ := ctx.Deadline()
	f.left <- time.Until(deadline)
	return ctx.Err()
}

func TestAComponentIsShutDownWithTheShutdownsDeadline(t *testing.T) {
	for _, given := range []time.Duration{0, time.Hour} {
		f, c := &flusher{left: make(chan time.Duration, 2)}, di.New()
		app := core.New(rig.Config(t, "servers: {http: {addr: '127.0.0.1:0', shutdown_timeout: 10m}}"+pageRoute), c)
		rig.NewLog(c)
		c.Provide(func() *core.App { return app }) // which has a Shutdown too
		c.Register("page", func(*core.App) *flusher { return f })
		done := make(chan error)
		go func() { done <- app.Run(t.Context()) }()
		_, err := app.Addr(t.Context(), "http")
		require.NoError(t, err)

		ctx, want := t.Context(), 10*time.Minute
		if given > 0 {
			limited, cancel := context.WithTimeout(ctx, given)
			t.Cleanup(cancel)
			ctx, want = limited, given
		}
		require.NoError(t, app.Shutdown(ctx))
		require.NoError(t, <-done)
		assert.InDelta(t, want, <-f.left, float64(time.Minute))
		assert.Empty(t, f.left)
	}
}

func TestAReloadLeavesASoftGroupsMemberOpenWhileItsTakerStays(t *testing.T) {
	type member struct {
		dig.Out
		Vault *vault `group:"vaults"`
	}
	const page = "routes: {http: [{path: /, handler: page}]}"
	closed, c := make(chan string, 3), di.New()
	c.Register("first", func() (*Page, member, func()) {
		return &Page{"first"}, member{Vault: new(vault)}, func() { closed <- "member" }
	})
	c.Register("old", func() (handler.Func, func()) { return new(Page).Handle, func() { closed <- "old" } })
	c.Register("page", func(_ vaultOptions, in struct {
		dig.In
		Vaults []*vault `group:"vaults,soft"`
	}) handler.Handler {
		return &Page{fmt.Sprint(len(in.Vaults))}
	})
	app := core.New(rig.Config(t, "routes: {http: [{path: /o, handler: old}, {path: /f, handler: first}, {path: /, handler: page}]}"), c)
	server := rig.Serve(t, app)
	require.NoError(t, app.Reload(rig.Config(t, page)))
	assert.Equal(t, "old", <-closed, "the member is newer, so it would have been closed first")
	assert.Equal(t, "1", server.Get("/").Body)

	require.NoError(t, app.Reload(rig.Config(t, "dependencies: {page: {use: page, with: {title: new}}}\n"+page)))
	assert.Equal(t, "0", server.Get("/").Body)
	assert.Equal(t, "member", <-closed)
}

func TestAReloadRebuildsWhatADecoratorsDependencyChanges(t *testing.T) {
	const yaml = "dependencies: {vault: {use: vault, with: {title: %s}}}" + pageRoute
	built, c := 0, di.New()
	c.Provide(named("disk"))
	c.Register("vault", func(o vaultOptions, _ named) *vault { return &vault{o} }) // which leads back to the decorator
	c.Decorate(func(n named, v *vault) named { return n + named(v.Title) })
	c.Register("page", func(n named) *Page { built++; return &Page{string(n)} })
	app := core.New(rig.Config(t, fmt.Sprintf(yaml, "1")), c)
	server := rig.Serve(t, app)
	for _, title := range []string{"1", "2", "2"} {
		require.NoError(t, app.Reload(rig.Config(t, fmt.Sprintf(yaml, title))))
		assert.Equal(t, "disk"+title, server.Get("/").Body)
	}
	assert.Equal(t, 2, built)
}

func TestADecoratorOfANamedInstanceMayNeedThatInstance(t *testing.T) {
	type size int
	c := di.New()
	c.Register("vault", newVault)
	c.Provide(func(v *vault) size { return size(len(v.Title)) }, di.Inject("mine"))
	c.Decorate(func(v *vault, n size) *vault { return newVault(vaultOptions{Title: fmt.Sprint(v.Title, n)}) })
	c.Register("page", func(v *vault) *Page { return &Page{v.Title} }, di.Inject("mine"))
	app := core.New(rig.Config(t, "dependencies: {mine: {use: vault, with: {title: abc}}}"+pageRoute), c)
	assert.Equal(t, "abc3", rig.Serve(t, app).Get("/").Body)
}

func TestADecoratorAsksForNoInstanceThatThePlanLacks(t *testing.T) {
	type options struct {
		Title string `yaml:"title" validate:"required"`
	}
	c := di.New()
	c.Register("page", func(o options) *Page { return &Page{o.Title} })
	c.Decorate(func(p *Page) *Page { return &Page{p.text + "+"} })
	app := core.New(rig.Config(t, "routes: {http: [{path: /, handler: {use: page, with: {title: A}}}]}"), c)
	app.Strict()
	assert.Equal(t, "A+", rig.Serve(t, app).Get("/").Body)
}
