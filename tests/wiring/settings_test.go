package wiring_test

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.uber.org/dig"

	"github.com/shallot/shallot/config"
	"github.com/shallot/shallot/core"
	"github.com/shallot/shallot/di"
	"github.com/shallot/shallot/tests/internal/rig"
)

type Replica struct {
	Host string
	Port int `default:"5432"`
}

func (r Replica) Validate() error {
	if r.Host == "" {
		return errors.New("a replica needs a host")
	}
	return nil
}

type DB struct {
	DSN      config.Secret `validate:"required"`
	Pool     int           `default:"10" validate:"max=100"`
	Idle     time.Duration `default:"1m"`
	Replicas []Replica
}

func (db DB) Validate() error {
	if db.Idle > time.Hour {
		return fmt.Errorf("%s can't idle for so long", string(db.DSN))
	}
	return nil
}

func withDB() *di.Container {
	c := di.New()
	di.Settings[DB](c, "db")
	c.Register("page", func(db DB) *Page { return &Page{fmt.Sprint(db)} })
	return c
}

func TestSettingsAreDecodedOverTheirDefaults(t *testing.T) {
	for section, want := range map[string]string{
		"{dsn: x}":          "{[hidden] 10 1m0s []}",
		"{dsn: x, pool: 0}": "{[hidden] 0 1m0s []}",
		"{dsn: x, replicas: [{host: a}, {host: b, port: 0}]}": "{[hidden] 10 1m0s [{a 5432} {b 0}]}",
	} {
		assert.Equal(t, want, rig.Serve(t, core.New(rig.Config(t, "settings: {db: "+section+"}"+pageRoute), withDB())).Get("/").Body)
	}
}

func TestAMistakeInTheSettingsKeepsTheAppFromStarting(t *testing.T) {
	for settings, want := range map[string]string{
		"{db: {dsn: x, pol: 1}}":                `test.yaml:1:25: unknown key "pol" (did you mean "pool"?)`,
		"{db: {dsn: x, pool: 101}}":             `test.yaml:1:31: settings.db: pool must be at most 100`,
		"{db: {dsn: hunter22, idle: 2h}}":       `test.yaml:1:12: settings.db: [hidden] can't idle for so long`,
		"{db: {dsn: x, replicas: [{port: 1}]}}": `test.yaml:1:35: settings.db: replicas[0]: a replica needs a host`,
		"{db: {dsn: x}, mail: {}}":              `test.yaml:1:26: unknown settings section "mail" (known: db): declare it with di.Settings or //shallot:settings`,
		"{db: [x]}":                             `want a map, not a list`,
		"{}":                                    `settings.go: settings.db: dsn is required`,
		"{db: {dsn: x}}\ndependencies: {settings.db: {use: settings.db, with: {pool: 1}}}": `"settings.db" takes no with`,
	} {
		found := mistakes(t, core.New(rig.Config(t, "settings: "+settings+pageRoute), withDB()))
		require.Len(t, found, 1, settings)
		assert.Contains(t, found[0], want)
	}
}

func TestSettingsThatNothingUsesAreStillChecked(t *testing.T) {
	assert.Contains(t, mistakes(t, core.New(rig.Config(t, "settings: {db: {dsn: x, pool: many}}"), withDB()))[0], "pool: want a whole number")
}

func TestAReloadRebuildsOnlyWhatDependsOnAChangedSection(t *testing.T) {
	const yaml = "settings: {primary: {dsn: a}, replica: {dsn: %s}}" + pageRoute
	var built []string
	c := di.New()
	di.Settings[*DB](c, "primary")
	di.Settings[*DB](c, "replica")
	c.Provide(func(db *DB) *Disk { built = append(built, "disk "+string(db.DSN)); return new(Disk) }, di.Inject("settings.primary"))
	c.Register("page", func(_ *Disk, in struct {
		dig.In
		DB *DB `name:"settings.replica"`
	}) *Page {
		built = append(built, "page "+string(in.DB.DSN))
		return &Page{string(in.DB.DSN)}
	})
	app := core.New(rig.Config(t, fmt.Sprintf(yaml, "b")), c)
	server := rig.Serve(t, app)
	require.NoError(t, app.Reload(rig.Config(t, fmt.Sprintf(yaml, "b, pool: 10"))))
	require.Error(t, app.Reload(rig.Config(t, fmt.Sprintf(yaml, "''"))))
	require.NoError(t, app.Reload(rig.Config(t, fmt.Sprintf(yaml, "c"))))
	assert.Equal(t, "c", server.Get("/").Body)
	assert.Equal(t, []string{"disk a", "page b", "page c"}, built)
}

func TestSettingsComeFromAFileOfTheirOwn(t *testing.T) {
	dir := t.TempDir()
	for name, text := range map[string]string{"settings.yaml": `db: {dsn: "${DSN}"}`, "settings.go": "package config", "workers.json": "{}"} {
		require.NoError(t, os.WriteFile(filepath.Join(dir, name), []byte(text), 0o600))
	}
	resolve := func() (DB, error) {
		c := withDB()
		cfg, _ := config.Load(dir)
		core.New(cfg, c)
		return di.Resolve[DB](c)
	}
	t.Setenv("DSN", "from-the-environment")
	db, err := resolve()
	require.NoError(t, err)
	assert.EqualValues(t, "from-the-environment", db.DSN)

	cfg, err := config.Load(dir)
	require.NoError(t, err, "other programs' files of these names were always allowed")
	assert.Contains(t, warnings(t, core.New(cfg, withDB())), "workers.json: this file is not read")

	require.NoError(t, os.Unsetenv("DSN"))
	_, err = resolve()
	assert.ErrorContains(t, err, "DSN")
}

type tokenOptions struct {
	TTL    time.Duration `yaml:"ttl" default:"24h" validate:"min=1s"`
	Issuer string        `yaml:"issuer" validate:"omitempty,url"`
}

func TestOptionsHonourDefaultAndValidate(t *testing.T) {
	app := func(options ...core.RefOption) *core.App {
		c := di.New()
		rig.NewLog(c)
		c.Register("page", func(o tokenOptions) *Page { return &Page{o.TTL.String()} })
		app := core.New(nil, c)
		app.Router("http").Get("/", core.Ref("page", options...))
		return app
	}
	assert.Equal(t, "24h0m0s", rig.Serve(t, app()).Get("/").Body)
	assert.Equal(t, "24h0m0s", rig.Serve(t, app(core.With(tokenOptions{}))).Get("/").Body)
	assert.Equal(t, "1h0m0s", rig.Serve(t, app(core.With(map[string]any{"ttl": "1h"}))).Get("/").Body)
	assert.Equal(t, []string{"settings.go: page: ttl must be at least 1s"}, mistakes(t, app(core.With(map[string]any{"ttl": "0s"}))))

	// Whether this test binary links the validator or not, the rule isn't passed over.
	found, err := app(core.With(tokenOptions{Issuer: "nowhere"})).Check()
	assert.Regexp(t, `issuer must be|Issuer: validate:"omitempty,url" is not checked`, fmt.Sprint(found, err))
}

func TestAReloadKeepsAnInstanceWhoseOptionsFromGoHaveDefaults(t *testing.T) {
	type cacheOptions struct {
		Size   config.Size `default:"1KiB"`
		Shared *bool       `default:"true"`
	}
	var built []string
	c := di.New()
	c.Register("page", func(o cacheOptions) *Page { built = append(built, fmt.Sprint(o.Size, *o.Shared)); return new(Page) })
	app := core.New(nil, c)
	app.Router("http").Get("/", core.Ref("page", core.With(cacheOptions{})))
	rig.Serve(t, app)
	require.NoError(t, app.Reload(nil))
	assert.Equal(t, []string{"1KiB true"}, built)
}
