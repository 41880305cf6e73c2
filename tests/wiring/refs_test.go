package wiring_test

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/shallot/shallot/config"
	"github.com/shallot/shallot/core"
	"github.com/shallot/shallot/di"
	"github.com/shallot/shallot/handler"
	"github.com/shallot/shallot/pipeline"
	"github.com/shallot/shallot/tests/internal/rig"
)

type ShelfOptions struct {
	Main   di.Ref[Store]            `yaml:"main"`
	Others []di.Ref[Store]          `yaml:"others"`
	ByName map[string]di.Ref[Store] `yaml:"by_name"`
	Deep   *struct {
		Store di.Ref[Store] `yaml:"store" validate:"required"`
	} `yaml:"deep"`
}

func (o ShelfOptions) text() string {
	refs := append([]di.Ref[Store]{o.Main}, o.Others...)
	if refs = append(refs, o.ByName["a"], o.ByName["b"]); o.Deep != nil {
		refs = append(refs, o.Deep.Store)
	}
	var names []string
	for _, ref := range refs {
		if !ref.IsZero() {
			names = append(names, ref.Get().Name())
		}
	}
	return strings.Join(names, " ")
}

type FolderOptions struct {
	Path     string `yaml:"path" validate:"required"`
	Password string `yaml:"password"`
}

type Folder struct{ named }

type Mirror struct{ named }

// shelves has components whose options name stores, and notes what is built and closed.
func shelves() (c *di.Container, events *[]string) {
	c, events = stores(), new([]string)
	built := func(what string) func() {
		*events = append(*events, "+"+what)
		return func() { *events = append(*events, "-"+what) }
	}
	c.Register("page", func(o ShelfOptions) (*Page, func()) { return &Page{o.text()}, built("page") })
	c.Register("mirror", func(o ShelfOptions) *Mirror { return &Mirror{named("(" + o.text() + ")")} })
	c.Register("folder", func(o FolderOptions) (*Folder, func()) { return &Folder{named(o.Path)}, built(o.Path) })
	return c, events
}

func shelf(options string) string {
	return "\nroutes: {http: {path: /, handler: {use: page, with: {" + options + "}}}}"
}

func TestAnOptionNamesAComponentAtAnyDepth(t *testing.T) {
	c, _ := shelves()
	app := core.New(rig.Config(t, "dependencies: {home: {use: folder, with: {path: home}}}"+shelf(`
  main: disk, others: [wiring_test.Memory, {use: mirror, with: {main: home}}],
  by_name: {b: {use: home, with: {path: b}}, a: home}, deep: {store: disk}`)), c)
	warnings, err := app.Check()
	require.NoError(t, err)
	assert.Empty(t, warnings, "a dependency that an option names is used")
	assert.Equal(t, "disk memory (home) home b disk", rig.Serve(t, app).Get("/").Body)
}

func TestGoNamesAComponentAndKeepsItsOwnOptions(t *testing.T) {
	c, _ := shelves()
	options := ShelfOptions{
		Main:   di.Value[Store](named("mine")),
		Others: []di.Ref[Store]{di.Use[Store]("disk")},
		ByName: map[string]di.Ref[Store]{"a": di.Use[Store]("wiring_test.Memory")},
	}
	app := core.New(nil, c)
	app.Router("http").Get("/struct", core.Ref("page", core.With(options)))
	app.Router("http").Get("/map", core.Ref("page", core.With(map[string]any{
		"main": map[string]any{"use": "folder", "with": map[string]any{"path": "x"}}, "others": []any{"disk", di.Use[Store]("disk")},
	})))
	server := rig.Serve(t, app)
	assert.Equal(t, "mine disk memory", server.Get("/struct").Body)
	assert.Equal(t, "x disk disk", server.Get("/map").Body)
	assert.Panics(t, func() { options.Others[0].Get() }, "the caller's slice is as it was")
	assert.Panics(t, func() { options.ByName["a"].Get() }, "and so is its map")
}

func TestFakesBindingsAndDecoratorsApplyToWhatAnOptionNames(t *testing.T) {
	for want, setUp := range map[string]func(*di.Container){
		"fake":      func(c *di.Container) { c.Replace("disk", named("fake")) },
		"memory":    func(c *di.Container) { c.Bind("disk", "wiring_test.Memory") },
		"disk!":     func(c *di.Container) { c.Decorate(func(d *Disk) *Disk { return &Disk{d.named + "!"} }) },
		"fake page": func(c *di.Container) { c.Replace("page", &Page{"fake page"}) },
	} {
		c, _ := shelves()
		setUp(c)
		assert.Equal(t, want, rig.Serve(t, core.New(rig.Config(t, shelf("main: disk")), c)).Get("/").Body)
	}
}

func TestANamedComponentOutlivesItsOwnerAndRebuildsIt(t *testing.T) {
	yaml := func(path string) string {
		return "dependencies: {home: {use: folder, with: {path: " + path + "}}}" + shelf("main: home")
	}
	c, events := shelves()
	app := core.New(rig.Config(t, yaml("one")), c)
	_, err := app.Handler("http")
	require.NoError(t, err)
	require.NoError(t, app.Reload(rig.Config(t, "\n\n"+yaml("one"))))
	assert.Equal(t, []string{"+one", "+page"}, *events, "moving a line changes nothing")
	require.NoError(t, app.Shutdown(context.Background()))
	assert.Equal(t, []string{"+one", "+page", "-page", "-one"}, *events)

	c = stores()
	c.Register("folder", func(o FolderOptions) *Folder { return &Folder{named(o.Path)} })
	c.Register("page", func(o ShelfOptions) *Page { return &Page{o.text()} })
	app = core.New(rig.Config(t, yaml("one")), c)
	server := rig.Serve(t, app)
	require.NoError(t, app.Reload(rig.Config(t, yaml("two"))))
	assert.Equal(t, "two", server.Get("/").Body)
}

func TestSettingsMayNameAComponent(t *testing.T) {
	c := stores()
	di.Settings[ShelfOptions](c, "shelf")
	c.Register("page", func(o ShelfOptions) *Page { return &Page{o.text()} })
	assert.Equal(t, "disk", rig.Serve(t, core.New(rig.Config(t, "settings: {shelf: {main: disk}}"+pageRoute), c)).Get("/").Body)
}

type (
	Needy    struct{ named }
	Looping  struct{ named }
	Tenanted struct{ named }
)

var shelfTenant = handler.NewKey[string]("tenant")

func (*Tenanted) Contract() pipeline.Contract {
	return pipeline.Contract{Requires: pipeline.Keys{shelfTenant}, Meta: []string{"area"}}
}

func TestMistakesInWhatAnOptionNamesStopTheCheck(t *testing.T) {
	for yaml, want := range map[string]string{
		shelf("main: dsik"):                                    `test.yaml:2:60: unknown wiring_test.Store "dsik" (did you mean "disk"?)`,
		shelf("others: [disk, page]"):                          `test.yaml:2:69: "page" is no wiring_test.Store: its type *wiring_test.Page needs a method Name() string`,
		shelf("main: folder"):                                  "test.yaml:2:60: folder: path is required",
		shelf("main: [disk]"):                                  "main: want a name or {use: name}, not a list",
		shelf("main: {with: {}}"):                              "a reference needs a name",
		shelf("main: {use: disk, path: x}"):                    `unknown key "path"`,
		shelf("deep: {}"):                                      "page: deep.store is required",
		shelf("main: needy"):                                   `"needy" needs *testing.B, which nothing provides`,
		shelf("main: tenanted"):                                `the handler needs the key "tenant", but no layer provides it`,
		shelf("others: {use: mirror, with: {main: tenanted}}"): `the handler needs the metadata "area"`,

		"dependencies: {b: {use: mirror, with: {main: a}}, a: {use: mirror, with: {others: [b, b]}}}" + shelf("main: b"): "the options of these components name each other: a → b → a",
		"dependencies: {mirror: {use: mirror, with: {main: looping}}}" + shelf("main: mirror"):                           "these constructors need each other: looping → mirror → looping",
	} {
		c, events := shelves()
		c.Register("needy", func(*testing.B) *Needy { return nil })
		c.Register("looping", func(*Mirror) *Looping { return nil })
		c.Register("tenanted", func() *Tenanted { return nil })
		cfg, _ := config.Parse("test.yaml", []byte(yaml))
		_, err := core.New(cfg, c).Handler("http")
		assert.ErrorContains(t, err, want, yaml)
		assert.Empty(t, *events, yaml)
	}
}

func TestAnEmptyRefFromGoIsRefusedWithItsPlace(t *testing.T) {
	for _, ref := range []di.Ref[Store]{di.Use[Store](""), di.Value[Store](nil), di.Value[Store]((*Disk)(nil))} {
		c, _ := shelves()
		app := core.New(nil, c)
		app.Router("http").Get("/", core.Ref("page", core.With(ShelfOptions{Main: ref})))
		_, err := app.Check()
		require.Error(t, err)
		assert.Regexp(t, `refs_test.go:\d+: main: give di.Use a name, or di.Value a value that isn't nil`, err.Error())
	}
}

// Following each name afresh would take 2^40 steps.
func TestAMistakeBelowManySharedNamesIsFoundOnce(t *testing.T) {
	yaml := "dependencies:\n  m40: {use: mirror, with: {main: dsik}}\n"
	for i := range 40 {
		yaml += fmt.Sprintf("  m%d: {use: mirror, with: {others: [m%d, m%[2]d]}}\n", i, i+1)
	}
	c, _ := shelves()
	_, err := core.New(rig.Config(t, yaml+shelf("main: m0")), c).Check()
	require.Error(t, err)
	assert.Equal(t, 1, strings.Count(err.Error(), "dsik"), err)
}

func TestAFailureAroundANamedComponentIsToldWithoutItsSecrets(t *testing.T) {
	c := di.New()
	c.Register("nothing", func() *Disk { return nil })
	c.Register("folder", func(o FolderOptions) *Folder { return &Folder{named(o.Password)} })
	c.Register("page", func(o ShelfOptions) (*Page, error) { return nil, errors.New("can't open " + o.text()) })

	_, err := core.New(rig.Config(t, shelf("main: {use: folder, with: {path: x, password: hunter2000}}")), c).Handler("http")
	require.ErrorContains(t, err, `building "page": can't open [hidden]`)
	_, err = core.New(rig.Config(t, shelf("main: nothing")), c).Handler("http")
	require.ErrorContains(t, err, `main: the constructor of "nothing" returned nil`)
}

type ScopedFolder struct {
	named
	needs pipeline.Keys
}

func (f *ScopedFolder) Contract() pipeline.Contract { return pipeline.Contract{Requires: f.needs} }

func TestAContractThatThePlanCannotSeeIsWarnedOfBehindAnOption(t *testing.T) {
	c, _ := shelves()
	log := rig.NewLog(c)
	c.Register("by-value", func() Tenanted { return Tenanted{} })
	c.Register("late", func() *ScopedFolder { return &ScopedFolder{needs: pipeline.Keys{shelfTenant}} })
	app := core.New(rig.Config(t, shelf("others: [by-value, late]")), c)
	warnings, err := app.Check()
	require.NoError(t, err)
	assert.Contains(t, strings.Join(warnings, "\n"), `the contract of "by-value" is not seen`)
	rig.Serve(t, app)
	assert.Contains(t, log.String(), `late\" needs the key \"tenant\", which nothing checked`)
}
