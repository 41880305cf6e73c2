package wiring_test

import (
	"context"
	"regexp"
	"strings"
	"sync"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.uber.org/dig"

	"github.com/shallot/shallot/annotations"
	"github.com/shallot/shallot/config"
	"github.com/shallot/shallot/core"
	"github.com/shallot/shallot/di"
	"github.com/shallot/shallot/handler"
	"github.com/shallot/shallot/tests/internal/rig"
)

// warnings returns Check's warnings, with the lines of Go files left out.
func warnings(t *testing.T, app *core.App) string {
	t.Helper()
	found, err := app.Check()
	require.NoError(t, err)
	return regexp.MustCompile(`_test\.go:\d+`).ReplaceAllString(strings.Join(found, "\n"), ".go")
}

type AppConfig struct {
	Addr string `yaml:"addr"`
}

type forgetfulOptions struct {
	Disk   *Disk
	Memory *Memory `yaml:"-"`
}

type sloppyOptions struct {
	Size int `defualt:"1"`
}

type ginOptions struct {
	Key string `json:"key" toml:"key" binding:"required"`
}

type boolOptions struct{}

func (boolOptions) Validate() bool { return false }

type poolOptions struct{ Replica Replica }

type checks struct {
	dig.In
	All []Store `group:"checks"`
}

// pageOf registers a constructor of the page that takes a T.
func pageOf[T any](c *di.Container, options ...di.Option) {
	c.Register("page", func(T) *Page { return new(Page) }, options...)
}

const signer = "dependencies:\n  signer: {use: vault, with: {key: k}}"

func TestWhatWouldHaveNoEffectIsWarnedOf(t *testing.T) {
	for _, tc := range []struct {
		yaml  string
		setUp func(*di.Container)
		want  string
	}{
		{signer, func(c *di.Container) { pageOf[*vault](c) }, `test.yaml:2:17: "signer" has options here, but the *wiring_test.vault that is asked for by type at warnings.go ` +
			"is a second instance, with none: to share one, add `wiring_test.vault: signer` under dependencies"},
		{signer, func(c *di.Container) { pageOf[*Disk](c) }, `test.yaml:2:3: nothing uses the dependency "signer", so it is never built`},
		{"dependencies: {dsik: wiring_test.Memory}", func(c *di.Container) { pageOf[*Disk](c) }, `never built: did you mean "disk"?`},
		{"", func(c *di.Container) { pageOf[*Disk](c); c.Bind("dsik", "wiring_test.Memory") }, `nothing uses the name "dsik" that is bound here: did you mean "disk"?`},
		{"", func(c *di.Container) { pageOf[*Disk](c); di.BindType[Store, *vault](c) }, `*wiring_test.vault doesn't implement wiring_test.Store`},
		{"", func(c *di.Container) { pageOf[AppConfig](c); c.Provide(new(AppConfig)) }, `though *wiring_test.AppConfig is provided at warnings.go: take *wiring_test.AppConfig`},
		{"", func(c *di.Container) { pageOf[forgetfulOptions](c) }, `wiring_test.forgetfulOptions.Disk stays zero`},
		{"", func(c *di.Container) { pageOf[sloppyOptions](c) }, `the tag defualt:"1" on sloppyOptions.Size has no effect: write default:"…"`},
		{"", func(c *di.Container) { pageOf[ginOptions](c) }, `the tag binding:"required" on ginOptions.Key has no effect: write validate:"…"`},
		{"", func(c *di.Container) { pageOf[boolOptions](c) }, `is never called, since it is a func() bool`},
		{"dependencies: {page: {use: page, with: {replica: {port: 1}}}}", func(c *di.Container) { pageOf[poolOptions](c) }, `page: replica: a replica needs a host`},
		{"", func(c *di.Container) { c.Register("page", new(Page), di.Inject("disk")) }, `"page" is a ready value, which has no parameters`},
		{"", func(c *di.Container) { pageOf[checks](c); c.Provide(new(Disk), di.Group("check")) }, `no constructor takes the group "check": did you mean "checks"?`},
		{"", func(c *di.Container) { pageOf[checks](c); c.Provide(7, di.Group("checks")) }, `this int is left out of the group "checks"`},
		{"", func(c *di.Container) { pageOf[*Disk](c); c.Decorate(func(d Disk) Disk { return d }) }, `never runs, since nothing provides wiring_test.Disk (but *wiring_test.Disk is provided)`},
		{"settings: {app: {addr: x}}", func(c *di.Container) { pageOf[AppConfig](c); di.Settings[AppConfig](c, "app"); c.Provide(AppConfig{}) }, `not the settings "app"`},
		{"", func(c *di.Container) {
			pageOf[struct {
				dig.In
				Disk *Disk `nmae:"other"`
			}](c)
		}, `the tag nmae:"other" on a *wiring_test.Disk has no effect: write name:"…"`},
		{"", func(c *di.Container) {
			pageOf[struct {
				dig.In
				Disk *Disk `name:"dsik" optional:"true"`
			}](c)
		}, `since nothing has that name (did you mean "disk"?)`},
		{"", func(c *di.Container) {
			c.Provide(func(int) *AppConfig { return nil })
			pageOf[struct {
				dig.In
				Config *AppConfig `optional:"true"`
			}](c)
		}, `"page" goes without *wiring_test.AppConfig, which is optional, since warnings.go: "wiring_test.AppConfig" needs int`},
	} {
		c := stores()
		c.Register("vault", newVault)
		tc.setUp(c)
		found := warnings(t, core.New(rig.Config(t, tc.yaml+pageRoute), c))
		assert.Contains(t, found, tc.want)
		assert.NotContains(t, found, "forgetfulOptions.Memory")
	}
}

func TestWiringThatIsMeantGetsNoWarning(t *testing.T) {
	for name, tc := range map[string]struct {
		yaml  string
		setUp func(*di.Container)
	}{
		"the type is bound to the entry": {signer + "\n  wiring_test.vault: signer", func(c *di.Container) { pageOf[*vault](c) }},
		"the entry is injected":          {signer, func(c *di.Container) { pageOf[*vault](c, di.Inject("signer")) }},
		"a second instance says so": {signer + "\n  vault: {use: vault, with: {}}", func(c *di.Container) {
			c.Register("page", func(_, _ *vault) *Page { return nil }, di.Inject("signer"))
		}},
		"a fake hides the entry's user": {signer, func(c *di.Container) { pageOf[*vault](c, di.Inject("signer")); c.Replace("page", new(Page)) }},
		"a group and a decorator": {"", func(c *di.Container) {
			pageOf[checks](c)
			c.Provide(new(Disk), di.Group("checks"))
			c.Decorate(func(d *Disk) *Disk { return d })
		}},
	} {
		c := stores()
		c.Register("vault", newVault)
		tc.setUp(c)
		assert.Empty(t, warnings(t, core.New(rig.Config(t, tc.yaml+pageRoute), c)), name)
	}
}

func TestAnEntryThatOnlyResolveUsesGetsNoWarning(t *testing.T) {
	c := stores()
	pageOf[*Disk](c)
	c.Provide(Store.Name)
	app := core.New(rig.Config(t, "dependencies: {wiring_test.Store: disk}"+pageRoute), c)
	assert.Contains(t, warnings(t, app), "nothing uses")
	_, err := di.Resolve[string](c)
	require.NoError(t, err)
	assert.Empty(t, warnings(t, app))
}

type index struct{}

func (index) Index(*handler.Request) (handler.Response, error) { return handler.Text(200, ""), nil }

type Shelf struct {
	index
	Disk *Disk
}

type Attic struct{ store Store }

func (a *Attic) Index(*handler.Request) (handler.Response, error) {
	return handler.Text(200, a.store.Name()), nil
}

func openAttic(store Store) *Attic { return &Attic{store} }

type Counter struct {
	index
	sync.Mutex
	Seen map[string]int
}

type Sweeper struct{ Disk *Disk }

func (*Sweeper) Run(context.Context) error { return nil }

func TestAControllerThatNeedsAConstructorIsWarnedOf(t *testing.T) {
	found := func(declaration annotations.Annotation) string {
		c := stores()
		di.BindType[Store, *Disk](c)
		app := core.New(nil, c)
		app.Router("http").Get("/", new(Page))
		annotations.Register(app, declaration)
		return warnings(t, app)
	}
	assert.Regexp(t, `^warnings.go: Shelf has no constructor, so Disk will be nil: write NewShelf, .* the \*wiring_test.Disk from wiring_test.stores`, found(annotations.AutoController[Shelf]()))
	assert.Contains(t, found(annotations.AutoController[Attic]()), "so store will be nil: openAttic returns one")
	assert.Contains(t, found(annotations.Worker(new(Sweeper))), "Sweeper has no constructor")
	assert.Empty(t, found(annotations.AutoController[Attic](annotations.Constructor(openAttic))))
	assert.Empty(t, found(annotations.AutoController[Counter]()))
}

func TestAListOfKnownNamesHasOnlyThoseThatWouldDo(t *testing.T) {
	for yaml, want := range map[string]string{
		"dependencies: {db: {use: db, with: {a: 1}}}":                                  `unknown dependency "db" (known: disk, page, wiring_test.Memory)`,
		"dependencies: {wiring_test.Store: db}" + pageRoute:                            `unknown dependency "db" (known: disk, wiring_test.Memory)`,
		"dependencies: {home: page, ssd: disk}\nroutes: {http: {path: /, handler: x}}": `unknown handler "x" (known: home, page)`,
	} {
		c := stores()
		pageOf[Store](c)
		assert.Contains(t, mistakes(t, core.New(rig.Config(t, yaml), c))[0], want)
	}
}

type viperOptions struct {
	Pool  int `mapstructure:"max_conns"`
	Inner struct {
		MaxAge int `json:"maxAge,omitempty"`
	}
	Common    AppConfig `mapstructure:",squash"`
	AppConfig `json:"app"`
}

type jsonText struct {
	MaxAge int `json:"maxAge"`
}

func (*jsonText) UnmarshalText([]byte) error { return nil }

type agreedOptions struct {
	MaxAge   int    `json:"max_age,omitempty"`
	MaxConns int    `mapstructure:"max_conns" json:"maxConns"`
	Password string `json:"-"`
	Note     string `json:",omitempty"`
	Text     jsonText
	Both     struct {
		MinAge int `yaml:"min" json:"minAge"`
		MaxAge int `json:"maxAge"`
	}
	AppConfig `mapstructure:",squash"`
}

func TestAnotherDecodersNameForAnOptionIsWarnedOf(t *testing.T) {
	of := func(register func(*di.Container, ...di.Option)) string {
		cfg, _ := config.Parse("c.yaml", []byte("servers: {http: {addr: ':0'}}\nroutes: {http: [{path: /, handler: page}]}"))
		c := di.New()
		register(c)
		return warnings(t, core.New(cfg, c))
	}
	found := of(pageOf[viperOptions])
	assert.Contains(t, found, `the tag mapstructure:"max_conns" on viperOptions.Pool has no effect on YAML: write yaml:"max_conns", or yaml:"pool" to keep it as it is`)
	assert.Contains(t, found, `viperOptions.Inner.MaxAge has no effect on YAML: write yaml:"maxAge", or yaml:"max_age"`)
	assert.Contains(t, found, `viperOptions.Common has no effect on YAML: write yaml:",inline", or yaml:"common"`)
	assert.Contains(t, found, `viperOptions.AppConfig has no effect on YAML: write yaml:"app", or yaml:",inline"`)
	assert.Empty(t, of(pageOf[agreedOptions]))
}
