package nethttp

import (
	"compress/gzip"
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/http/pprof"
	"strings"
	"testing"
	"testing/fstest"
	"time"

	"github.com/go-chi/chi/v5"
	chimw "github.com/go-chi/chi/v5/middleware"
	"github.com/rs/cors"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.opentelemetry.io/contrib/instrumentation/net/http/otelhttp"
	"go.opentelemetry.io/otel/attribute"
	sdktrace "go.opentelemetry.io/otel/sdk/trace"
	"go.opentelemetry.io/otel/sdk/trace/tracetest"
	"go.opentelemetry.io/otel/trace"

	"github.com/shallot/shallot/core"
	"github.com/shallot/shallot/handler"
	"github.com/shallot/shallot/pipeline"
	"github.com/shallot/shallot/tests/internal/rig"
)

func gunzip(t *testing.T, body string) string {
	t.Helper()
	r, err := gzip.NewReader(strings.NewReader(body))
	require.NoError(t, err)
	plain, err := io.ReadAll(r)
	require.NoError(t, err)
	return string(plain)
}

func TestChiLoggerRecordsTheStatusThatIsSent(t *testing.T) {
	logger, printed := chiLogger()
	s := newService(t, "middlewares: {http: [logger]}")
	s.c.Register("logger", logger)
	s.Get("/made", answer(handler.Text(201, "made"), nil))
	s.Get("/missing", answer(handler.Response{}, handler.NewError(404, "no such user")))
	s.Get("/picked", answer(handler.Response{}, io.ErrUnexpectedEOF))
	s.Get("/exit", answer(handler.Response{}, handler.ExitAll(handler.Text(403, "no"))))
	s.Get("/panic", handler.Func(func(*handler.Request) (handler.Response, error) { panic("oops") }))
	s.OnError(handler.ErrorFunc(func(_ *handler.Request, err error) (handler.Response, error) {
		if errors.Is(err, io.ErrUnexpectedEOF) {
			return handler.Text(422, "cut short"), nil
		}
		return handler.Response{}, err
	}))
	server := rig.Serve(t, s.app)

	for path, status := range map[string]int{"/made": 201, "/missing": 404, "/picked": 422, "/exit": 403, "/panic": 500, "/nowhere": 404} {
		reply := server.Get(path)
		assert.Equal(t, status, reply.Status, path)
		assert.Contains(t, rig.Await(t, printed), fmt.Sprintf(" - %d %dB ", status, len(reply.Body)), path)
	}
}

func TestChiCompressEncodesBufferedAndStreamedBodies(t *testing.T) {
	s := newService(t, "")
	s.Use(core.UseValue(stamp()), core.UseValue(pipeline.FromMiddleware(chimw.Compress(5))))
	s.Get("/buffered", answer(handler.Text(200, large), nil))
	s.Get("/streamed", answer(handler.Reader(200, "text/plain", strings.NewReader(large)), nil))
	server := rig.Serve(t, s.app)

	for _, path := range []string{"/buffered", "/streamed"} {
		reply := server.Get(path, "Accept-Encoding", "gzip")
		assert.Equal(t, "gzip", reply.Header.Get("Content-Encoding"))
		assert.Equal(t, "yes", reply.Header.Get("X-Stamp"))
		assert.True(t, gunzip(t, reply.Body) == large, path)
	}
	assert.True(t, server.Get("/buffered").Body == large)
}

func TestChiRequestIDReachesTheHandler(t *testing.T) {
	s := newService(t, "middlewares: {http: [chi-id]}")
	s.c.Register("chi-id", chimw.RequestID)
	s.Get("/", handler.Func(func(req *handler.Request) (handler.Response, error) {
		return handler.Text(200, chimw.GetReqID(req.Context())), nil
	}))
	assert.Equal(t, "abc", rig.Serve(t, s.app).Get("/", "X-Request-Id", "abc").Body)
}

func TestRsCORSAnswersPreflightsAndMarksErrors(t *testing.T) {
	s := newService(t, "")
	policy := cors.New(cors.Options{AllowedOrigins: []string{origin}, AllowedMethods: []string{"PUT"}})
	s.Group("/api", core.UseValue(pipeline.FromMiddleware(policy.Handler))).Put("/x", answer(handler.Response{}, io.EOF))
	server := rig.Serve(t, s.app)

	preflight := server.Do("OPTIONS", "/api/x", nil, "Origin", origin, "Access-Control-Request-Method", "PUT")
	assert.Equal(t, 204, preflight.Status)
	assert.Equal(t, "PUT", preflight.Header.Get("Access-Control-Allow-Methods"))
	failed := server.Do("PUT", "/api/x", nil, "Origin", origin)
	assert.Equal(t, 500, failed.Status)
	assert.Equal(t, origin, failed.Header.Get("Access-Control-Allow-Origin"))
}

func TestOtelhttpTracesTheRouteAndStatus(t *testing.T) {
	spans := tracetest.NewSpanRecorder()
	provider := sdktrace.NewTracerProvider(sdktrace.WithSpanProcessor(spans))
	inside := make(chan trace.SpanID, 1)
	s := newService(t, "middlewares: {http: [otelhttp]}")
	s.c.Register("otelhttp", otelhttp.NewMiddleware("server", otelhttp.WithTracerProvider(provider)))
	s.Get("/users/{id}", handler.Func(func(req *handler.Request) (handler.Response, error) {
		inside <- trace.SpanContextFromContext(req.Context()).SpanID()
		return handler.Response{}, handler.NewError(409, "taken")
	}))

	assert.Equal(t, 409, rig.Serve(t, s.app).Get("/users/7").Status)
	require.Len(t, spans.Ended(), 1)
	span := spans.Ended()[0]
	assert.Equal(t, span.SpanContext().SpanID(), <-inside)
	assert.Contains(t, span.Attributes(), attribute.Int("http.response.status_code", 409))
	assert.Contains(t, span.Attributes(), attribute.String("http.route", "/users/{id}"))
}

func timeoutHandler(after time.Duration) layer {
	return pipeline.FromMiddleware(func(next http.Handler) http.Handler { return http.TimeoutHandler(next, after, "too slow") })
}

func TestTimeoutHandlerAnswersForASlowChain(t *testing.T) {
	answered, late := make(chan struct{}), make(chan error, 1)
	server, _ := serve(t, adapt(func(w http.ResponseWriter, r *http.Request) {
		<-answered
		w.Header().Set("X-Late", "yes")
		write(w, "late")
		late <- r.Context().Err()
	}), stamp(), timeoutHandler(10*time.Millisecond))

	reply := server.Get("/")
	close(answered)
	assert.Equal(t, 503, reply.Status)
	assert.Equal(t, "too slow", reply.Body)
	assert.Equal(t, "yes", reply.Header.Get("X-Stamp"))
	assert.ErrorIs(t, rig.Await(t, late), context.DeadlineExceeded)
}

func TestTimeoutHandlerPassesAPromptAnswer(t *testing.T) {
	server, _ := serve(t, answer(handler.Text(201, large), nil), timeoutHandler(rig.Patience))
	reply := server.Get("/")
	assert.Equal(t, 201, reply.Status)
	assert.True(t, reply.Body == large)
}

func TestFileServerKeepsRangesConditionsAndHead(t *testing.T) {
	files := fstest.MapFS{"big.txt": {Data: []byte(large), ModTime: time.Unix(1e9, 0)}, "dir/index.html": {Data: []byte("<p>index")}}
	s := newService(t, "")
	s.Mount("/files", http.StripPrefix("/files", http.FileServerFS(files)), core.UseValue(stamp()))
	server := rig.Serve(t, s.app)

	whole := server.Get("/files/big.txt")
	assert.True(t, whole.Body == large)
	assert.Equal(t, "yes", whole.Header.Get("X-Stamp"))
	part := server.Get("/files/big.txt", "Range", "bytes=2-4")
	assert.Equal(t, 206, part.Status)
	assert.Equal(t, "234", part.Body)
	assert.Equal(t, 304, server.Get("/files/big.txt", "If-Modified-Since", whole.Header.Get("Last-Modified")).Status)
	assert.Equal(t, "320000", server.Do("HEAD", "/files/big.txt", nil).Header.Get("Content-Length"))
	assert.Equal(t, "dir/", server.Get("/files/dir").Header.Get("Location"))
	assert.Equal(t, "<p>index", server.Get("/files/dir/").Body)
	assert.Equal(t, 404, server.Get("/files/none").Status)
}

func TestPprofWorksUnderAMount(t *testing.T) {
	s := newService(t, "")
	s.Mount("/debug/pprof", http.HandlerFunc(pprof.Index))
	s.Get("/debug/pprof/trace", adapt(pprof.Trace))
	server := rig.Serve(t, s.app)

	assert.Contains(t, server.Get("/debug/pprof/").Body, "goroutine")
	assert.Contains(t, server.Get("/debug/pprof/goroutine?debug=1").Body, "TestPprofWorksUnderAMount")
	assert.Contains(t, gunzip(t, server.Get("/debug/pprof/heap").Body), "inuse_space")
	assert.True(t, strings.HasPrefix(server.Get("/debug/pprof/trace?seconds=0.01").Body, "go 1."))
}

func TestAChainRunsInsideChi(t *testing.T) {
	user := handler.NewKey[string]("user")
	auth := pipeline.Before(func(req *handler.Request) (*handler.Request, error) {
		name := req.HTTP().Header.Get("Authorization")
		if name == "" {
			return nil, handler.NewError(401, "sign in first")
		}
		return user.Set(req, name), nil
	})
	logger, printed := chiLogger()

	router := chi.NewRouter()
	router.Use(logger, pipeline.ToMiddleware(stamp(), auth))
	router.Get("/plain/{id}", func(w http.ResponseWriter, r *http.Request) {
		req, _ := handler.FromContext(r.Context())
		name, _ := user.Get(req)
		write(w, name+" "+chi.URLParam(r, "id"))
	})
	router.Handle("/typed/{id}", pipeline.ToHandler(handler.Func(func(req *handler.Request) (handler.Response, error) {
		name, _ := user.Get(req)
		return handler.Text(200, name+" "+req.Param("id")), nil
	})))

	server := rig.ServeHandler(t, router)
	assert.Equal(t, 401, server.Get("/plain/7").Status)
	assert.Contains(t, rig.Await(t, printed), " - 401 ")
	for _, path := range []string{"/plain/7", "/typed/7"} {
		reply := server.Get(path, "Authorization", "ann")
		assert.Equal(t, "ann 7", reply.Body)
		assert.Equal(t, "yes", reply.Header.Get("X-Stamp"))
	}
}
