package foreign_test

import (
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/shallot/shallot/cmd/cli"
	"github.com/shallot/shallot/config"
	"github.com/shallot/shallot/core"
	"github.com/shallot/shallot/di"
	"github.com/shallot/shallot/handler"
	"github.com/shallot/shallot/middleware"
	"github.com/shallot/shallot/pipeline"
)

type LoudOptions struct {
	Layer di.Ref[pipeline.MiddlewareInterface] `yaml:"layer" validate:"required"`
}

// Contract passes on what the layer gives. What it needs is passed on anyway.
func (o LoudOptions) Contract() pipeline.Contract {
	inner := o.Layer.Contract()
	return pipeline.Contract{Provides: inner.Provides, Guards: inner.Guards, Optional: inner.Optional}
}

// Loud names the layer that it wraps in a header.
type Loud struct {
	name  string
	layer pipeline.MiddlewareInterface
}

func NewLoud(o LoudOptions) *Loud { return &Loud{o.Layer.String(), o.Layer.Get()} }

func (l *Loud) Process(req *handler.Request, next handler.Handler) (handler.Response, error) {
	req.StageHeader("X-Layer", l.name)
	return l.layer.Process(req, next)
}

func loudContainer() *di.Container {
	c := di.New()
	middleware.Register(c)
	c.Register("loud", NewLoud)
	return c
}

func runLoud(t *testing.T, args ...string) string {
	var out strings.Builder
	cli.Run(t.Context(), core.New(nil, loudContainer()), args, &out, &out)
	return out.String()
}

func loud(layer string) string { return with("loud", "layer: "+layer) }

func TestAUsersOptionNamesALayer(t *testing.T) {
	auth, bySubject := with("jwt", "secret: "+strings.Repeat("k", 32)), with("rate-limit", "key: subject")
	cfg, err := config.Load(service(t, "echo", loud(auth)+", "+loud(bySubject)))
	require.NoError(t, err)
	app := core.New(cfg, loudContainer())
	h, err := app.Handler("http")
	require.NoError(t, err)
	w := httptest.NewRecorder()
	h.ServeHTTP(w, httptest.NewRequest("GET", "/a", nil))
	assert.Equal(t, 401, w.Code)
	assert.Equal(t, "jwt", w.Header().Get("X-Layer"))
	require.NoError(t, app.Shutdown(t.Context()))

	assert.Contains(t, runLoud(t, "check", "-c", service(t, "echo", loud(bySubject)+", "+loud(auth))), `"loud" needs the key "subject", but "loud", which provides it, runs later`)
	assert.Contains(t, runLoud(t, "check", "-c", service(t, "echo", "loud")), "loud: layer is required")
}

func TestTheViewsShowWhatAnOptionNames(t *testing.T) {
	jwt := func(options string) string { return loud(with("jwt", options)) }
	const secret, other = "0123456789abcdef0123456789abcdef", "fedcba9876543210fedcba9876543210"
	old := service(t, "echo", jwt("secret: "+secret+", issuer: a"))
	assert.Contains(t, runLoud(t, "explain", "-c", old, "GET", "/a"), "with {layer: {use: jwt, with: {issuer: a, secret: [hidden]}}}")
	page := filepath.Join(t.TempDir(), "page.html")
	runLoud(t, "inspect", "-c", old, "-o", page)
	html, err := os.ReadFile(page)
	require.NoError(t, err)
	assert.Contains(t, string(html), `"use":"jwt"`)
	assert.NotContains(t, string(html), secret)

	changes := runLoud(t, "diff", old, service(t, "echo", jwt("secret: "+other+", issuer: b")))
	assert.Contains(t, changes, "layer jwt: issuer a → b; layer jwt: secret differs in a hidden value")
	assert.NotContains(t, changes, other)
	assert.Contains(t, runLoud(t, "diff", service(t, "echo", loud("etag")), service(t, "echo", loud("compress"))), "layer etag → compress")
	assert.Equal(t, runLoud(t, "diff", old, old), runLoud(t, "diff", old, service(t, "echo", "\n  "+jwt("issuer: a, secret: "+secret))))
}
