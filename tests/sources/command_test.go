package sources_test

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"go.uber.org/dig"

	"github.com/shallot/shallot/cmd/cli"
	"github.com/shallot/shallot/config"
	"github.com/shallot/shallot/core"
	"github.com/shallot/shallot/di"
)

type database struct {
	Name     string
	Password config.Secret
}

type store struct {
	database
	events *[]string
}

func (s *store) Close() { *s.events = append(*s.events, "closed") }

// withStore returns a service with a store, and with parts that no command may touch.
func withStore(t *testing.T) (*core.App, *[]string) {
	files{
		"app.yaml":       saying("${ONLY_FOR_SERVING}") + "settings: {db: {name: base, password: hunter2}}\nworkers: [sweep]",
		"env/live.yaml":  "settings: {db: {name: live}}",
		"other/app.yaml": "settings: {db: {name: other}}",
	}.enter(t)
	app, c := service("app.yaml")
	events := new([]string)
	di.Settings[database](c, "db")
	c.Provide(func(db database) *store { return &store{db, events} })
	c.Register("sweep", func() *sweep { panic("the worker was built") })
	return app, events
}

func TestACommandGetsItsComponentsAndArguments(t *testing.T) {
	for args, want := range map[string]string{
		"":                                  "base []",
		"up --steps 3 -n":                   "base [up --steps 3 -n]",
		"--env live up":                     "live [up]",
		"up --env=live -- --env x -h":       "live [up --env x -h]",
		"-c other/app.yaml":                 "other []",
		"--config=app.yaml --env live down": "live [down]",
	} {
		app, events := withStore(t)
		cli.Command(app, "migrate", "Bring the database up to date", func(ctx context.Context, s *store, args []string) error {
			*events = append(*events, fmt.Sprint(s.Name, " ", args))
			return ctx.Err()
		})
		assert.Regexp(t, `migrate +Bring the database up to date`, runApp(t, app, "--help").stdout)
		assert.Contains(t, runApp(t, app, "migrate", "up", "--help").stdout, "--env NAME")
		assert.Equal(t, result{}, runApp(t, app, append([]string{"migrate"}, strings.Fields(args)...)...))
		assert.Equal(t, []string{want, "closed"}, *events)
	}
}

func TestACommandThatFailsExits1AndClosesWhatItBuilt(t *testing.T) {
	app, events := withStore(t)
	cli.Command(app, "fail", "", func(s *store) error { return errors.New("no access with " + string(s.Password)) })
	cli.Command(app, "panic", "", func(struct {
		dig.In
		Store *store
	}, ...string) error {
		panic("oh")
	})
	assert.Equal(t, result{1, "", "fail: no access with [hidden]\n"}, runApp(t, app, "fail"))
	r := runApp(t, app, "panic", "now")
	assert.Equal(t, 1, r.code)
	assert.Regexp(t, `(?s)^panic: it panicked: oh\n.*command_test.go`, r.stderr)
	assert.Equal(t, []string{"closed", "closed"}, *events)

	for _, args := range [][]string{{"fail", "extra"}, {"fail", "--flag"}, {"panic", "--evn", "live"}, {"panic", "--env"}, {"panic", "-cother/app.yaml"}} {
		assert.Equal(t, 2, runApp(t, app, args...).code, args)
	}
	assert.Contains(t, runApp(t, app, "fail", "--env", "lvie").stderr, "unknown environment")
	files{"broken.yaml": "settings: {db: {name: a}"}.write(t)
	assert.Contains(t, runApp(t, app, "fail", "-c", "broken.yaml").stderr, "invalid YAML")
	assert.Len(t, *events, 2)
}

func TestACommandMayTakeTheRoutes(t *testing.T) {
	files{"app.yaml": saying("hi")}.enter(t)
	app, _ := service("app.yaml")
	cli.Command(app, "count", "", func(routes core.Routes) error { return fmt.Errorf("%d route", len(routes)) })
	assert.Equal(t, "count: 1 route\n", runApp(t, app, "count").stderr)
}

func TestCheckProvesCommands(t *testing.T) {
	files{"app.yaml": saying("hi")}.enter(t)
	fine := func() error { return nil }
	for want, declare := range map[string]func(*core.App){
		`"command a" needs \*sources_test.store, which nothing provides`: func(app *core.App) { cli.Command(app, "a", "", func(*store) error { return nil }) },
		`must be a function .* but it is a func\(\)`:                     func(app *core.App) { cli.Command(app, "a", "", func() {}) },
		`but it is a <nil>`:                   func(app *core.App) { cli.Command(app, "a", "", nil) },
		`"a b" is no name`:                    func(app *core.App) { cli.Command(app, "a b", "", fine) },
		`every service has a command "serve"`: func(app *core.App) { cli.Command(app, "serve", "", fine) },
		`"a" is already declared`: func(app *core.App) {
			cli.Command(app, "a", "", fine)
			cli.Command(app, "a", "", fine)
		},
	} {
		app, _ := service("app.yaml")
		declare(app)
		assert.Regexp(t, `command_test.go:\d+: .*`+want, runApp(t, app, "check").stderr)
		if !strings.Contains(want, "name") && !strings.Contains(want, "serve") {
			assert.Regexp(t, want, runApp(t, app, "a").stderr)
		}
	}

	files{"app.yaml": "dependencies: {sources_test.sweep: {use: sweep, with: {name: a}}}\nroutes: {http: [{path: /, handler: respond}]}"}.write(t)
	app, c := service("app.yaml")
	c.Register("sweep", func(o sweepOptions) *sweep { return &sweep{o} })
	cli.Command(app, "once", "", (*sweep).Run)
	assert.Empty(t, runApp(t, app, "check", "--strict").stderr, "a command's dependency is used")
}
