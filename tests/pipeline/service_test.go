// Package pipeline_test holds the contract, the order and the routing to their
// documentation, by sending requests.
package pipeline_test

import (
	"net/http"
	"strings"
	"sync"
	"testing"

	"github.com/shallot/shallot/core"
	"github.com/shallot/shallot/di"
	"github.com/shallot/shallot/handler"
	"github.com/shallot/shallot/middleware"
	"github.com/shallot/shallot/pipeline"
	"github.com/shallot/shallot/tests/internal/rig"
)

// service is an App whose layers a to z note that they ran.
type service struct {
	*core.Router
	app       *core.App
	container *di.Container
	log       *rig.Log

	mu    sync.Mutex
	steps []string
}

func newService(t *testing.T, yaml string) *service {
	t.Helper()
	s := &service{container: di.New()}
	s.log = rig.NewLog(s.container)
	middleware.Register(s.container)
	for name := range strings.SplitSeq("abcdefghijklmnopqrstuvwxyz", "") {
		s.container.Register(name, s.layer(name))
	}
	s.app = core.New(rig.Config(t, yaml), s.container)
	s.Router = s.app.Router("http")
	return s
}

func (s *service) serve(t *testing.T) *rig.Server {
	t.Helper()
	return rig.Serve(t, s.app)
}

func (s *service) note(step string) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.steps = append(s.steps, step)
}

// ran returns the steps since it was last called.
func (s *service) ran() string {
	s.mu.Lock()
	defer s.mu.Unlock()
	steps := strings.Join(s.steps, " ")
	s.steps = nil
	return steps
}

func (s *service) layer(name string) pipeline.MiddlewareFunc {
	return func(req *handler.Request, next handler.Handler) (handler.Response, error) {
		s.note(name)
		return next.Handle(req)
	}
}

func text(body string) handler.Func {
	return func(*handler.Request) (handler.Response, error) { return handler.Text(http.StatusOK, body), nil }
}

func failing(err error) handler.Func {
	return func(*handler.Request) (handler.Response, error) { return handler.Response{}, err }
}

// Pages is the controller that the tests annotate in their own ways.
type Pages struct{}

func (*Pages) Index(*handler.Request) (handler.Response, error) {
	return handler.Text(http.StatusOK, "index"), nil
}
