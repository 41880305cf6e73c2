package bench

import (
	"context"
	"fmt"
	"io"
	"net/http"
	"testing"
	"time"

	"github.com/gin-gonic/gin"
	"github.com/go-chi/chi/v5"
	"github.com/gogf/gf/v2/net/ghttp"
	"github.com/labstack/echo/v5"
	"github.com/stretchr/testify/require"

	"github.com/shallot/shallot/core"
	"github.com/shallot/shallot/handler"
	"github.com/shallot/shallot/pipeline"
)

// layer is what one middleware does, in whichever framework.
type layer struct {
	setsValue     bool
	header, value string
}

type workload struct {
	name   string
	layers []layer
}

func workloads() []workload {
	return []workload{
		{"NoMiddleware", nil},
		{"FivePassThrough", make([]layer, 5)},
		{"FiveWorking", []layer{{}, {setsValue: true}, {header: "X-Frame-Options", value: "DENY"}, {}, {header: "Cache-Control", value: "private"}}},
	}
}

type user struct{ name string }

type peer struct {
	name  string
	build func(testing.TB, []route, []layer) http.Handler
}

func peers() []peer {
	return []peer{{"shallot", newShallot}, {"gin", newGin}, {"echo", newEcho}, {"chi", newChi}, {"servemux", newServeMux}, {"goframe", newGoFrame}}
}

func shallotApp(app *core.App, routes []route, layers []layer) *core.App {
	router := app.Router("http")
	key, someone := handler.NewKey[*user]("user"), &user{"reader"}
	for i, l := range layers {
		var fn pipeline.MiddlewareFunc
		switch {
		case l.setsValue:
			fn = func(req *handler.Request, next handler.Handler) (handler.Response, error) {
				return next.Handle(key.Set(req, someone))
			}
		case l.header != "":
			fn = func(req *handler.Request, next handler.Handler) (handler.Response, error) {
				res, err := next.Handle(req)
				return res.WithHeader(l.header, l.value), err
			}
		default:
			fn = func(req *handler.Request, next handler.Handler) (handler.Response, error) { return next.Handle(req) }
		}
		// Each has its own name, or the same function would run only once.
		router.Use(core.UseFunc(fn, core.Named(fmt.Sprint("layer", i))))
	}
	for _, r := range routes {
		name := r.param()
		router.Handle(r.method, r.path, handler.Func(func(req *handler.Request) (handler.Response, error) {
			return handler.Text(http.StatusOK, req.Param(name)), nil
		}))
	}
	return app
}

func newShallot(tb testing.TB, routes []route, layers []layer) http.Handler {
	h, err := shallotApp(core.New(nil, nil), routes, layers).Handler("http")
	require.NoError(tb, err)
	return h
}

func newGin(_ testing.TB, routes []route, layers []layer) http.Handler {
	gin.SetMode(gin.ReleaseMode)
	engine, someone := gin.New(), &user{"reader"}
	for _, l := range layers {
		switch {
		case l.setsValue:
			engine.Use(func(c *gin.Context) { c.Set("user", someone); c.Next() })
		case l.header != "":
			engine.Use(func(c *gin.Context) { c.Header(l.header, l.value); c.Next() })
		default:
			engine.Use(func(c *gin.Context) { c.Next() })
		}
	}
	for _, r := range routes {
		name := r.param()
		engine.Handle(r.method, r.path, func(c *gin.Context) { c.String(http.StatusOK, c.Param(name)) })
	}
	return engine
}

func newEcho(_ testing.TB, routes []route, layers []layer) http.Handler {
	e, someone := echo.New(), &user{"reader"}
	for _, l := range layers {
		e.Use(func(next echo.HandlerFunc) echo.HandlerFunc {
			switch {
			case l.setsValue:
				return func(c *echo.Context) error { c.Set("user", someone); return next(c) }
			case l.header != "":
				return func(c *echo.Context) error { c.Response().Header().Set(l.header, l.value); return next(c) }
			}
			return func(c *echo.Context) error { return next(c) }
		})
	}
	for _, r := range routes {
		name := r.param()
		e.Add(r.method, r.path, func(c *echo.Context) error { return c.String(http.StatusOK, c.Param(name)) })
	}
	return e
}

type userKey struct{}

func (l layer) wrap(next http.Handler) http.Handler {
	someone := &user{"reader"}
	switch {
	case l.setsValue:
		return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			next.ServeHTTP(w, r.WithContext(context.WithValue(r.Context(), userKey{}, someone)))
		})
	case l.header != "":
		return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			w.Header().Set(l.header, l.value)
			next.ServeHTTP(w, r)
		})
	}
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) { next.ServeHTTP(w, r) })
}

func writeText(w http.ResponseWriter, text string) {
	w.Header().Set("Content-Type", "text/plain; charset=utf-8")
	_, _ = io.WriteString(w, text)
}

func newChi(_ testing.TB, routes []route, layers []layer) http.Handler {
	mux := chi.NewRouter()
	for _, l := range layers {
		mux.Use(l.wrap)
	}
	for _, r := range routes {
		name := r.param()
		mux.MethodFunc(r.method, r.spelled("{%s}"), func(w http.ResponseWriter, r *http.Request) { writeText(w, chi.URLParam(r, name)) })
	}
	return mux
}

func newServeMux(_ testing.TB, routes []route, layers []layer) http.Handler {
	mux := http.NewServeMux()
	for _, r := range routes {
		name := r.param()
		mux.HandleFunc(r.method+" "+r.spelled("{%s}"), func(w http.ResponseWriter, r *http.Request) { writeText(w, r.PathValue(name)) })
	}
	var h http.Handler = mux
	for i := range layers {
		h = layers[len(layers)-1-i].wrap(h)
	}
	return h
}

func newGoFrame(tb testing.TB, routes []route, layers []layer) http.Handler {
	s, someone := ghttp.GetServer(fmt.Sprint(tb.Name(), time.Now().UnixNano())), &user{"reader"}
	s.SetAddr("127.0.0.1:0")
	s.SetDumpRouterMap(false)
	s.Logger().SetStdoutPrint(false)
	for _, l := range layers {
		switch {
		case l.setsValue:
			s.Use(func(r *ghttp.Request) { r.SetCtxVar("user", someone); r.Middleware.Next() })
		case l.header != "":
			s.Use(func(r *ghttp.Request) { r.Response.Header().Set(l.header, l.value); r.Middleware.Next() })
		default:
			s.Use(func(r *ghttp.Request) { r.Middleware.Next() })
		}
	}
	for _, r := range routes {
		name := r.param()
		s.BindHandler(r.method+":"+r.path, func(r *ghttp.Request) {
			r.Response.Header().Set("Content-Type", "text/plain; charset=utf-8")
			r.Response.Write(r.GetRouter(name).String())
		})
	}
	// GoFrame binds its routes when it starts. No request uses the port.
	require.NoError(tb, s.Start())
	tb.Cleanup(func() { require.NoError(tb, s.Shutdown()) })
	// It adds to a request's context in place, so a reused request would slow it down.
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) { s.ServeHTTP(w, r.WithContext(context.Background())) })
}
