// Package flow tests pattern middleware, hooks, hosts, exits and static files.
package flow

import (
	"crypto/rand"
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
	"go.uber.org/goleak"

	"github.com/shallot/shallot/core"
	"github.com/shallot/shallot/di"
	"github.com/shallot/shallot/handler"
	"github.com/shallot/shallot/middleware"
	"github.com/shallot/shallot/pipeline"
	"github.com/shallot/shallot/tests/internal/rig"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

type (
	call  = pipeline.HookCall
	hook  = pipeline.HookFunc
	hooks = map[pipeline.Event]pipeline.Hook
)

// service is an App with the built-ins and "mark", whose log is kept.
type service struct {
	*core.Router
	t   *testing.T
	app *core.App
	c   *di.Container
	log *rig.Log
}

func newService(t *testing.T, yaml string) *service {
	c := di.New()
	middleware.Register(c)
	c.Register("mark", func(o markOptions) *marker { return new(marker(o.As)) })
	s := &service{t: t, c: c, log: rig.NewLog(c), app: core.New(rig.Config(t, yaml), c)}
	s.Router = s.app.Router("http")
	return s
}

func (s *service) serve() *rig.Server { return rig.Serve(s.t, s.app) }

type markOptions struct {
	As string `yaml:"as"`
}

// marker is a layer and a hook that adds its name to the request's trace.
type marker string

func note(req *handler.Request, name string) {
	// The header takes each value once, so a prefix keeps a second run visible.
	req.StageAddedHeader("X-Trace", rand.Text()+" "+name)
}

func trace(reply rig.Reply) string {
	var names []string
	for _, value := range reply.Header["X-Trace"] {
		_, name, _ := strings.Cut(value, " ")
		names = append(names, name)
	}
	return strings.Join(names, " ")
}

func (m marker) Process(req *handler.Request, next handler.Handler) (handler.Response, error) {
	note(req, string(m))
	return next.Handle(req)
}

func (m marker) Hook(c *call) error {
	note(c.Request(), string(m))
	return nil
}

func mark(name string) core.Option { return core.UseValue(marker(name), core.Named(name)) }

// marking returns a hook that leaves its mark and returns err.
func marking(name string, err error) hook {
	return func(c *call) error {
		note(c.Request(), name)
		return err
	}
}

func writing(text string) hook {
	return func(c *call) error {
		_, err := io.WriteString(c, text)
		return err
	}
}

// answer returns a handler that leaves the mark "handler".
func answer(res handler.Response, err error) handler.Func {
	return func(req *handler.Request) (handler.Response, error) {
		note(req, "handler")
		return res, err
	}
}

func text(body string) handler.Func { return answer(handler.Text(200, body), nil) }

// tree writes files, given as names and contents in turn, to a new directory.
func tree(t *testing.T, files ...string) string {
	dir := t.TempDir()
	for i := 0; i < len(files); i += 2 {
		name := filepath.Join(dir, files[i])
		require.NoError(t, os.MkdirAll(filepath.Dir(name), 0o750))
		require.NoError(t, os.WriteFile(name, []byte(files[i+1]), 0o600))
	}
	return dir
}
