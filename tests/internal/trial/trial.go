// Package trial finds out what becomes of one variant of an example.
package trial

import (
	"context"
	"fmt"
	"maps"
	"net/http/httptest"
	"regexp"
	"slices"
	"strings"

	"github.com/shallot/shallot/cmd/cli"
	"github.com/shallot/shallot/config"
	"github.com/shallot/shallot/core"
)

// Probe is a request. Token is a bearer token, or "".
type Probe struct{ Server, Method, Target, Token, Body string }

// Result is what a variant did.
type Result struct {
	Refusal   string   // what check --strict said, if it failed
	Pipelines string   // the routes with their layers and options
	Statuses  []int    // by probe
	Answers   []string // by probe
}

// incidental is what differs between two services that behave alike.
var incidental = regexp.MustCompile(`(?s)"(added_)?at": "[^"]*"|"policies": (\[\]|\[\n.*?\n    \])`)

// Run checks app with the configuration at path, and probes it if that passes.
func Run(app *core.App, path string, probes []Probe) (r Result) {
	ctx := context.Background()
	defer app.Shutdown(ctx) //nolint:errcheck // Only the answers count.
	var out, complaint strings.Builder
	if cli.Run(ctx, app, []string{"check", "--strict", "-c", path}, &out, &complaint) != 0 {
		return Result{Refusal: complaint.String()}
	}
	cli.Run(ctx, app, []string{"routes", "--json", "-c", path}, &out, &complaint)
	_, routes, _ := strings.Cut(out.String(), "\n")
	r.Pipelines = incidental.ReplaceAllString(routes, "")
	cfg, _ := config.Load(path) // check has read it
	if err := app.Reload(cfg); err != nil {
		return Result{Pipelines: "it passes check and doesn't start: " + err.Error()}
	}
	for _, p := range probes {
		req, w := httptest.NewRequest(p.Method, p.Target, strings.NewReader(p.Body)), httptest.NewRecorder()
		if p.Token != "" {
			req.Header.Set("Authorization", "Bearer "+p.Token)
		}
		if strings.HasPrefix(p.Body, "{") {
			req.Header.Set("Content-Type", "application/json")
		} else if p.Body != "" {
			req.Header.Set("Content-Type", "application/x-www-form-urlencoded")
		}
		if h, err := app.Handler(p.Server); err == nil {
			h.ServeHTTP(w, req)
		} else {
			w.Code = 0
		}
		r.Statuses = append(r.Statuses, w.Code)
		r.Answers = append(r.Answers, fmt.Sprint(w.Code, slices.Sorted(maps.Keys(w.Header())), w.Body))
	}
	return r
}
