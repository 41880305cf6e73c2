package middleware_test

import (
	"net/http"
	"net/http/httptest"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/shallot/shallot/handler"
	"github.com/shallot/shallot/middleware"
	"github.com/shallot/shallot/pipeline"
)

func errorOf[T any](_ T, err error) error { return err }

func TestConstructorsRefuseBadOptionsWithoutAnApp(t *testing.T) {
	for option, err := range map[string]error{
		"skip":        errorOf(middleware.NewAccessLog(middleware.AccessLogOptions{Skip: []string{"x"}}, nil)),
		"users":       errorOf(middleware.NewBasicAuth(middleware.BasicAuthOptions{})),
		"max:":        errorOf(middleware.NewBodyLimit(middleware.BodyLimitOptions{Max: -1})),
		"min_size":    errorOf(middleware.NewCompress(middleware.CompressOptions{MinSize: -1})),
		"max":         errorOf(middleware.NewConcurrencyLimit(middleware.ConcurrencyLimitOptions{Max: -1})),
		"credentials": errorOf(middleware.NewCORS(middleware.CORSOptions{Credentials: true})),
		"origins":     errorOf(middleware.NewCSRF(middleware.CSRFOptions{Origins: []string{"*"}})),
		"remove":      errorOf(middleware.NewHeaders(middleware.HeadersOptions{Request: middleware.HeaderEdits{Remove: []string{""}}})),
		"probe":       errorOf(middleware.NewHealth(middleware.HealthOptions{Probe: "x"})),
		"secret":      errorOf(middleware.NewJWT(middleware.JWTOptions{}, nil)),
		"to":          errorOf(middleware.NewProxy(middleware.ProxyOptions{}, nil)),
		"redis":       errorOf(middleware.NewRateLimit(middleware.RateLimitOptions{Redis: "redis://127.0.0.1"})),
		"trusted":     errorOf(middleware.NewRealIP(middleware.RealIPOptions{Trusted: []string{"x"}})),
		"header":      errorOf(middleware.NewRequestID(middleware.RequestIDOptions{Header: ":"})),
		"scopes":      errorOf(middleware.NewRequireScope(middleware.RequireScopeOptions{})),
		"status":      errorOf(middleware.NewRespond(middleware.RespondOptions{Status: 1})),
		"hsts":        errorOf(middleware.NewSecureHeaders(middleware.SecureHeadersOptions{HSTS: "\n"})),
		"after":       errorOf(middleware.NewTimeout(middleware.TimeoutOptions{After: -1})),
	} {
		assert.ErrorContains(t, err, option)
	}
}

// Outside an App no contract is checked, so the layer has to fail closed itself.
func TestRequireScopeRefusesARequestWithNoClaims(t *testing.T) {
	scope, err := middleware.NewRequireScope(middleware.RequireScopeOptions{Scopes: []string{"admin"}})
	require.NoError(t, err)
	w := httptest.NewRecorder()
	pipeline.ToHandler(pipeline.Chain(middleware.NewEcho(), scope)).ServeHTTP(w, httptest.NewRequest("GET", "/", nil))
	assert.Equal(t, 401, w.Code)
}

func TestAnAbortPassesThroughLayersThatRewriteErrors(t *testing.T) {
	abort := handler.Func(func(*handler.Request) (handler.Response, error) { return handler.Response{}, http.ErrAbortHandler })
	h := pipeline.ToHandler(pipeline.Chain(abort, middleware.NewEnvelope()))
	assert.PanicsWithValue(t, http.ErrAbortHandler, func() { h.ServeHTTP(httptest.NewRecorder(), httptest.NewRequest("GET", "/", nil)) })
}
