package bench

import (
	"context"
	"crypto/rand"
	"crypto/x509"
	"encoding/json"
	"encoding/pem"
	"fmt"
	"log/slog"
	"net/http"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	gincors "github.com/gin-contrib/cors"
	"github.com/gin-gonic/gin"
	"github.com/go-chi/chi/v5"
	chimw "github.com/go-chi/chi/v5/middleware"
	chicors "github.com/go-chi/cors"
	"github.com/go-chi/httprate"
	"github.com/golang-jwt/jwt/v5"
	"github.com/labstack/echo/v5"
	echomw "github.com/labstack/echo/v5/middleware"
	"github.com/stretchr/testify/require"
	"golang.org/x/time/rate"

	"github.com/shallot/shallot/config"
	"github.com/shallot/shallot/core"
	"github.com/shallot/shallot/di"
	"github.com/shallot/shallot/handler/bind"
	"github.com/shallot/shallot/middleware"
	"github.com/shallot/shallot/pipeline"
)

type service struct {
	name  string
	build func(testing.TB, work) http.Handler
}

func services() []service {
	return []service{{"shallot", shallotService}, {"echo", echoService}, {"gin", ginService}, {"chi", chiService}}
}

// logged counts the lines of accessLog, which are then thrown away.
var (
	logged    lineCounter
	accessLog = slog.New(slog.NewJSONHandler(&logged, nil))
)

type lineCounter struct{ atomic.Int64 }

func (c *lineCounter) Write(p []byte) (int, error) { c.Add(1); return len(p), nil }

type listing struct {
	Store string `path:"store"`
	Count int    `query:"count"`
}

func shallotService(tb testing.TB, w work) http.Handler {
	key, yaml := "secret: '"+string(secret)+"'", ""
	if w.rsa {
		der, err := x509.MarshalPKIXPublicKey(privateKey().Public())
		require.NoError(tb, err)
		file := filepath.Join(tb.TempDir(), "key.pem")
		require.NoError(tb, os.WriteFile(file, pem.EncodeToMemory(&pem.Block{Type: "PUBLIC KEY", Bytes: der}), 0o600))
		key = "public_key: '" + file + "'"
	}
	if w.stack {
		yaml = fmt.Sprintf(`
middlewares:
  http:
    - request-id
    - access-log
    - secure-headers
    - {use: cors, with: {origins: ["%s"]}}
    - {use: rate-limit, with: {limit: %d, per: 1m}}
    - {use: jwt, with: {%s}}
`, origin, limit, key)
	}
	if w.timeout {
		yaml += "    - {use: timeout, with: {after: 30s}}\n"
	}
	cfg, err := config.Parse("bench.yaml", []byte(yaml))
	require.NoError(tb, err)
	c := di.New()
	c.Provide(accessLog)
	middleware.Register(c)
	app := core.New(cfg, c)
	router := app.Router("http")
	for _, m := range w.middlewares() {
		router.Use(core.UseValue(pipeline.FromMiddleware(m)))
	}
	router.Get("/stores/{store}/books", bind.Handler(func(_ context.Context, in *listing) ([]book, error) {
		return listBooks(in.Store, in.Count), nil
	}))
	h, err := app.Handler("http")
	require.NoError(tb, err)
	return h
}

// verifier returns what the peers check a request's token with.
func (w work) verifier() func(*http.Request) (jwt.MapClaims, error) {
	method, key := "HS256", any(secret)
	if w.rsa {
		method, key = "RS256", privateKey().Public()
	}
	parser := jwt.NewParser(jwt.WithValidMethods([]string{method}), jwt.WithExpirationRequired())
	return func(r *http.Request) (jwt.MapClaims, error) {
		claims := jwt.MapClaims{}
		_, err := parser.ParseWithClaims(strings.TrimPrefix(r.Header.Get("Authorization"), "Bearer "), claims, func(*jwt.Token) (any, error) { return key, nil })
		return claims, err
	}
}

func (w work) timed(h http.Handler) http.Handler {
	if w.timeout {
		return http.TimeoutHandler(h, 30*time.Second, "")
	}
	return h
}

func logRequest(r *http.Request, route, ip, id string, status, size int, took time.Duration) {
	accessLog.LogAttrs(r.Context(), slog.LevelInfo, "request",
		slog.String("method", r.Method), slog.String("path", r.URL.Path), slog.Int("status", status), slog.Int("size", size),
		slog.Duration("duration", took), slog.String("route", route), slog.String("client_ip", ip), slog.String("request_id", id),
		slog.String("user_agent", r.UserAgent()))
}

var secureHeaders = [][2]string{{"X-Content-Type-Options", "nosniff"}, {"X-Frame-Options", "DENY"}, {"Referrer-Policy", "strict-origin-when-cross-origin"}}

func echoService(_ testing.TB, w work) http.Handler {
	e, verify := echo.New(), w.verifier()
	if w.stack {
		e.Use(echomw.RequestID(), echomw.RequestLoggerWithConfig(echomw.RequestLoggerConfig{
			LogLatency: true, LogRemoteIP: true, LogRoutePath: true, LogRequestID: true, LogStatus: true, LogResponseSize: true,
			LogValuesFunc: func(c *echo.Context, v echomw.RequestLoggerValues) error {
				logRequest(c.Request(), v.RoutePath, v.RemoteIP, v.RequestID, v.Status, int(v.ResponseSize), v.Latency)
				return nil
			},
		}), echomw.Secure(), echomw.CORS(origin), echomw.RateLimiter(echomw.NewRateLimiterMemoryStore(limit)))
		e.Use(func(next echo.HandlerFunc) echo.HandlerFunc {
			return func(c *echo.Context) error {
				claims, err := verify(c.Request())
				if err != nil {
					return echo.ErrUnauthorized
				}
				c.Set("user", claims)
				return next(c)
			}
		})
	}
	for _, m := range w.middlewares() {
		e.Use(echo.WrapMiddleware(m))
	}
	e.GET("/stores/:store/books", func(c *echo.Context) error {
		var in struct {
			Store string `param:"store"`
			Count int    `query:"count"`
		}
		if err := c.Bind(&in); err != nil {
			return err
		}
		return c.JSON(http.StatusOK, listBooks(in.Store, in.Count))
	})
	return w.timed(e)
}

// ginService writes by hand the middleware that gin doesn't come with.
func ginService(_ testing.TB, w work) http.Handler {
	gin.SetMode(gin.ReleaseMode)
	engine, verify, limiters := gin.New(), w.verifier(), new(sync.Map)
	if w.stack {
		engine.Use(func(c *gin.Context) {
			id, start := rand.Text(), time.Now()
			c.Header("X-Request-Id", id)
			c.Next()
			logRequest(c.Request, c.FullPath(), c.ClientIP(), id, c.Writer.Status(), c.Writer.Size(), time.Since(start))
		}, func(c *gin.Context) {
			for _, h := range secureHeaders {
				c.Header(h[0], h[1])
			}
		}, gincors.New(gincors.Config{AllowOrigins: []string{origin}}), func(c *gin.Context) {
			limiter, ok := limiters.Load(c.ClientIP())
			if !ok {
				limiter, _ = limiters.LoadOrStore(c.ClientIP(), rate.NewLimiter(limit, limit))
			}
			if !limiter.(*rate.Limiter).Allow() {
				c.AbortWithStatus(http.StatusTooManyRequests)
			}
		}, func(c *gin.Context) {
			claims, err := verify(c.Request)
			if c.Set("user", claims); err != nil {
				c.AbortWithStatus(http.StatusUnauthorized)
			}
		})
	}
	engine.GET("/stores/:store/books", func(c *gin.Context) {
		var in struct {
			Store string `uri:"store"`
			Count int    `form:"count"`
		}
		if c.BindUri(&in) == nil && c.BindQuery(&in) == nil {
			c.JSON(http.StatusOK, listBooks(in.Store, in.Count))
		}
	})
	return w.timed(chi.Chain(w.middlewares()...).Handler(engine)) // gin has no adapter, so they go around it
}

func chiService(_ testing.TB, w work) http.Handler {
	mux, verify := chi.NewRouter(), w.verifier()
	if w.stack {
		mux.Use(chimw.RequestID, func(next http.Handler) http.Handler {
			return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
				id, start, counted := chimw.GetReqID(r.Context()), time.Now(), chimw.NewWrapResponseWriter(w, r.ProtoMajor)
				w.Header().Set("X-Request-Id", id)
				next.ServeHTTP(counted, r)
				logRequest(r, chi.RouteContext(r.Context()).RoutePattern(), r.RemoteAddr, id, counted.Status(), counted.BytesWritten(), time.Since(start))
			})
		})
		for _, h := range secureHeaders {
			mux.Use(chimw.SetHeader(h[0], h[1]))
		}
		mux.Use(chicors.Handler(chicors.Options{AllowedOrigins: []string{origin}}), chimw.ClientIPFromRemoteAddr)
		mux.Use(httprate.LimitBy(limit, time.Minute, func(r *http.Request) (string, error) { return chimw.GetClientIP(r.Context()), nil }))
		mux.Use(func(next http.Handler) http.Handler {
			return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
				claims, err := verify(r)
				if err != nil {
					w.WriteHeader(http.StatusUnauthorized)
					return
				}
				next.ServeHTTP(w, r.WithContext(context.WithValue(r.Context(), userKey{}, claims)))
			})
		})
	}
	mux.Use(w.middlewares()...)
	mux.Get("/stores/{store}/books", func(w http.ResponseWriter, r *http.Request) {
		count, err := strconv.Atoi(r.URL.Query().Get("count"))
		if err != nil {
			http.Error(w, "count is no number", http.StatusBadRequest)
			return
		}
		w.Header().Set("Content-Type", "application/json")
		_ = json.NewEncoder(w).Encode(listBooks(chi.URLParam(r, "store"), count))
	})
	return w.timed(mux)
}
