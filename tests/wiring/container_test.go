// Package wiring_test covers the container, and the mistakes that keep an App
// from starting.
package wiring_test

import (
	"context"
	"errors"
	"fmt"
	"net"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/shallot/shallot/config"
	"github.com/shallot/shallot/core"
	"github.com/shallot/shallot/di"
	"github.com/shallot/shallot/handler"
	"github.com/shallot/shallot/tests/internal/rig"
)

type Store interface{ Name() string }

type named string

func (n named) Name() string { return string(n) }

type Disk struct{ named }

type Memory struct{ named }

type Page struct{ text string }

func (p *Page) Handle(*handler.Request) (handler.Response, error) {
	return handler.Text(200, p.text), nil
}

const pageRoute = "\nroutes: {http: {path: /, handler: page}}"

func stores() *di.Container {
	c := di.New()
	c.Register("disk", func() *Disk { return &Disk{"disk"} })
	c.Provide(func() (*Memory, error) { return &Memory{"memory"}, nil })
	return c
}

func TestBindingsReplaceANameOrAType(t *testing.T) {
	toDisk := di.BindType[Store, *Disk]
	for name, tc := range map[string]struct {
		yaml  string
		setUp func(*di.Container)
		want  string
	}{
		"a type, from Go":   {"", toDisk, "disk"},
		"a type, by name":   {"", func(c *di.Container) { c.Bind("wiring_test.Store", "wiring_test.Memory") }, "memory"},
		"YAML wins over Go": {"dependencies: {wiring_test.Store: wiring_test.Memory}", toDisk, "memory"},
		"a name, from YAML": {"dependencies: {disk: wiring_test.Memory}", toDisk, "memory"},
		"a fake for a type": {"dependencies: {wiring_test.Store: disk}", func(c *di.Container) { di.ReplaceType[Store](c, named("fake")) }, "fake"},
		"a fake for a name": {"dependencies: {wiring_test.Store: disk}", func(c *di.Container) { c.Replace("disk", named("fake")) }, "fake"},
		"a fake handler":    {"", func(c *di.Container) { c.Replace("page", &Page{"fake page"}) }, "fake page"},
	} {
		t.Run(name, func(t *testing.T) {
			c := stores()
			c.Register("page", func(s Store) *Page { return &Page{s.Name()} })
			tc.setUp(c)
			assert.Equal(t, tc.want, rig.Serve(t, core.New(rig.Config(t, tc.yaml+pageRoute), c)).Get("/").Body)
		})
	}
}

func TestAConstructorTakesDependenciesByName(t *testing.T) {
	c := stores()
	c.Register("page", func(first, second Store) *Page { return &Page{first.Name() + " " + second.Name()} }, di.Inject("wiring_test.Memory", "disk"))
	assert.Equal(t, "memory disk", rig.Serve(t, core.New(rig.Config(t, pageRoute), c)).Get("/").Body)
}

type PageOptions struct {
	Title  string
	MaxAge time.Duration
	Size   config.Size   `yaml:"size"`
	Tags   []string      `yaml:"tags"`
	Key    config.Secret `yaml:"key"`
}

func (o PageOptions) Validate() error {
	if o.Title == "" || o.Key != "" {
		return fmt.Errorf("title %q doesn't go with key %q", o.Title, string(o.Key))
	}
	return nil
}

func newPage(o PageOptions, name di.Name) *Page {
	return &Page{fmt.Sprint(name, " ", o.Title, " ", o.MaxAge, " ", o.Size, " ", o.Tags)}
}

func TestOptionsComeFromWithAndLayerOverABinding(t *testing.T) {
	c := di.New()
	c.Register("page", newPage)
	server := rig.Serve(t, core.New(rig.Config(t, `
dependencies:
  page: {use: page, with: {size: 1KiB}}
  home: {use: page, with: {title: Home, max_age: 90s, tags: one}}
routes:
  http:
    - {path: /home, handler: home}
    - {path: /other, handler: {use: home, with: {title: 404, tags: [a, b]}}}`), c))
	assert.Equal(t, "home Home 1m30s 1KiB [one]", server.Get("/home").Body)
	assert.Equal(t, "home 404 1m30s 1KiB [a b]", server.Get("/other").Body)
}

func TestResolveGivesTheAppsOwnInstance(t *testing.T) {
	c := stores()
	var used *Memory
	c.Register("page", func(m *Memory) *Page { used = m; return new(Page) })
	rig.Serve(t, core.New(rig.Config(t, pageRoute), c))
	resolved, err := di.Resolve[*Memory](c)
	require.NoError(t, err)
	assert.Same(t, used, resolved)
}

// resource notes when it is closed. Its type parameter only tells kinds apart.
type resource[Kind any] struct {
	Page
	closed *[]string
}

func (r *resource[Kind]) Close() error {
	*r.closed = append(*r.closed, r.text)
	return nil
}

func resources(closed *[]string, last error) *di.Container {
	c := di.New()
	rig.NewLog(c)
	c.Register("page", func(*resource[Disk], *resource[Memory]) (*resource[Page], error) {
		return &resource[Page]{Page{"page"}, closed}, last
	})
	c.Provide(func(*resource[Disk]) *resource[Memory] { return &resource[Memory]{Page{"cache"}, closed} })
	c.Provide(func() *resource[Disk] { return &resource[Disk]{Page{"db"}, closed} })
	c.Provide(func() *resource[int] { panic("nothing uses this") })
	return c
}

func TestComponentsAreClosedInReverseOrder(t *testing.T) {
	var closed []string
	app := core.New(rig.Config(t, pageRoute), resources(&closed, nil))
	_, err := app.Handler("http")
	require.NoError(t, err)
	assert.Empty(t, closed)
	require.NoError(t, app.Shutdown(t.Context()))
	require.NoError(t, app.Shutdown(t.Context()))
	assert.Equal(t, []string{"page", "cache", "db"}, closed)
}

func TestAFailedBuildClosesWhatItOpened(t *testing.T) {
	var closed []string
	refused := errors.New("connection refused")
	app := core.New(rig.Config(t, pageRoute), resources(&closed, refused))
	_, err := app.Check()
	require.NoError(t, err, "Check runs no constructor")
	_, err = app.Handler("http")
	require.ErrorIs(t, err, refused)
	assert.EqualError(t, err, `test.yaml:2:35: building "page": connection refused`)
	assert.Equal(t, []string{"cache", "db"}, closed)
}

func TestAPortInUseClosesTheServersAlreadyOpened(t *testing.T) {
	taken, err := net.Listen("tcp", "127.0.0.1:0")
	require.NoError(t, err)
	defer func() { _ = taken.Close() }()
	socket := t.TempDir() + "/s"
	var closed []string
	yaml := fmt.Sprintf("servers:\n  http: {addr: 'unix:%s'}\n  admin: {addr: '%s'}", socket, taken.Addr())
	err = core.New(rig.Config(t, yaml+pageRoute), resources(&closed, nil)).Run(context.Background())
	assert.ErrorContains(t, err, fmt.Sprintf(`test.yaml:3:17: server "admin": can't listen on %s: address already in use`, taken.Addr()))
	assert.NoFileExists(t, socket)
	assert.Equal(t, []string{"page", "cache", "db"}, closed)
}

type listOptions struct{ AllowedIPs, HTTPHeaders []string }

func TestAnUntaggedOptionsKeyKeepsAnAcronymWhole(t *testing.T) {
	c := di.New()
	c.Register("page", func(o listOptions) *Page { return &Page{fmt.Sprint(o)} })
	const yaml = "dependencies: {page: {use: page, with: {allowed_ips: a, http_headers: b}}}"
	assert.Equal(t, "{[a] [b]}", rig.Serve(t, core.New(rig.Config(t, yaml+pageRoute), c)).Get("/").Body)
}
