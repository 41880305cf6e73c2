// Package nethttp tests the adapters, streams and upgrades over real sockets.
package nethttp

import (
	"context"
	"io"
	"net/http"
	"strings"
	"testing"

	"github.com/go-chi/chi/v5"
	chimw "github.com/go-chi/chi/v5/middleware"
	"github.com/rs/cors"
	"go.opentelemetry.io/contrib/instrumentation/net/http/otelhttp"
	"go.uber.org/goleak"

	"github.com/shallot/shallot/core"
	"github.com/shallot/shallot/di"
	"github.com/shallot/shallot/handler"
	"github.com/shallot/shallot/middleware"
	"github.com/shallot/shallot/pipeline"
	"github.com/shallot/shallot/tests/internal/rig"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

type layer = pipeline.MiddlewareInterface

const origin = "https://app.example.com"

// large is past what an adapter buffers.
var large = strings.Repeat("0123456789abcdef", 20_000)

// service is an App with the built-ins, whose log is kept.
type service struct {
	*core.Router
	app *core.App
	c   *di.Container
	log *rig.Log
}

func newService(t testing.TB, yaml string) *service {
	c := di.New()
	middleware.Register(c)
	s := &service{c: c, log: rig.NewLog(c), app: core.New(rig.Config(t, yaml), c)}
	s.Router = s.app.Router("http")
	return s
}

// serve runs h at every path, inside layers.
func serve(t testing.TB, h handler.Handler, layers ...layer) (*rig.Server, *rig.Log) {
	s := newService(t, "")
	s.Handle("ANY", "/*", pipeline.Chain(h, layers...))
	return rig.Serve(t, s.app), s.log
}

func answer(res handler.Response, err error) handler.Func {
	return func(*handler.Request) (handler.Response, error) { return res, err }
}

func adapt(h http.HandlerFunc) handler.Handler { return pipeline.FromHandler(h) }

func write(w io.Writer, text string) { _, _ = io.WriteString(w, text) }

// around makes a net/http middleware of a function.
func around(fn func(w http.ResponseWriter, r *http.Request, next http.Handler)) func(http.Handler) http.Handler {
	return func(next http.Handler) http.Handler {
		return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) { fn(w, r, next) })
	}
}

func foreign(fn func(w http.ResponseWriter, r *http.Request, next http.Handler)) layer {
	return pipeline.FromMiddleware(around(fn))
}

func passOn(w http.ResponseWriter, r *http.Request, next http.Handler) { next.ServeHTTP(w, r) }

// hideControls wraps the writer as much simple middleware does: with no Flush,
// Hijack or Unwrap.
func hideControls(w http.ResponseWriter, r *http.Request, next http.Handler) {
	next.ServeHTTP(struct{ http.ResponseWriter }{w}, r)
}

// stamp is an outer layer that changes a header on the way out.
func stamp() layer {
	return pipeline.After(func(_ *handler.Request, res handler.Response, err error) (handler.Response, error) {
		return res.WithHeader("X-Stamp", "yes"), err
	})
}

func completions() (layer, <-chan handler.Completion) {
	done := make(chan handler.Completion, 8)
	return pipeline.Before(func(req *handler.Request) (*handler.Request, error) {
		req.OnComplete(func(c handler.Completion) { done <- c })
		return req, nil
	}), done
}

// lines passes on what chi's logger prints.
type lines chan string

func (l lines) Print(v ...any) { l <- v[0].(string) }

func chiLogger() (func(http.Handler) http.Handler, lines) {
	printed := make(lines, 8)
	return chimw.RequestLogger(&chimw.DefaultLogFormatter{Logger: printed, NoColor: true}), printed
}

// stacks runs test with each arrangement of layers that a response must survive.
func stacks(t *testing.T, test func(t *testing.T, layers ...layer)) {
	logger, _ := chiLogger()
	for name, layers := range map[string][]layer{
		"no layers":   nil,
		"one adapter": {foreign(passOn)},
		"third party": {
			pipeline.FromMiddleware(otelhttp.NewMiddleware("test")),
			pipeline.FromMiddleware(chimw.RequestID),
			pipeline.FromMiddleware(logger),
			pipeline.FromMiddleware(cors.AllowAll().Handler),
			stamp(),
			pipeline.FromMiddleware(chimw.Compress(5)),
		},
		"writer without controls": {foreign(hideControls)},
		"there and back": {pipeline.FromMiddleware(func(next http.Handler) http.Handler {
			return chi.Chain(around(passOn), pipeline.ToMiddleware(stamp(), foreign(passOn)), around(passOn)).Handler(next)
		})},
		"layer that cancels on return": {pipeline.MiddlewareFunc(cancelOnReturn)},
	} {
		t.Run(name, func(t *testing.T) { test(t, layers...) })
	}
}

func cancelOnReturn(req *handler.Request, next handler.Handler) (handler.Response, error) {
	ctx, cancel := context.WithTimeout(req.Context(), rig.Patience)
	defer cancel()
	return next.Handle(req.WithContext(ctx))
}
