package proofs_test

import (
	"context"
	"flag"
	"fmt"
	"net/http"
	"net/http/httptest"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/shallot/shallot/core"
	"github.com/shallot/shallot/di"
	"github.com/shallot/shallot/handler"
	"github.com/shallot/shallot/pipeline"
	"github.com/shallot/shallot/tests/internal/rig"
)

var plans = flag.Int("plans", 400, "how many random plans to compare with brute force")

// observer has components that note what really happens to requests.
type observer struct {
	service
	starved   string // a request on which a consumer had no provider
	unguarded string // a request under the policy that was served without the guard
	unmarked  string // a request for a route on which a consumer had no metadata
}

// container declares only the needs of one property, so that a refused plan can run too.
func (o *observer) container(property string) *di.Container {
	key, guarded := handler.NewKey[bool]("key"), handler.NewKey[bool]("guarded")
	var provides, requires pipeline.Contract
	switch property {
	case "contracts":
		provides.Provides, requires.Requires = pipeline.Keys{key}, pipeline.Keys{key}
	case "metadata":
		requires.Meta = []string{"permission"}
	}
	describe := func(req *handler.Request) string {
		return fmt.Sprint(req.HTTP().Method, " ", req.HTTP().Host, req.HTTP().RequestURI)
	}
	consume := func(req *handler.Request) {
		if _, ok := key.Get(req); !ok && o.starved == "" {
			o.starved = describe(req)
		}
		// A preflight only borrows a route's chain, so the route's metadata isn't at stake.
		if req.Route().Matched() && req.Route().Meta("permission") == "" && o.unmarked == "" && req.HTTP().Header.Get("Access-Control-Request-Method") == "" {
			o.unmarked = describe(req)
		}
	}
	serve := func(req *handler.Request) (handler.Response, error) {
		if _, ok := guarded.Get(req); !ok && o.unguarded == "" && o.demandsGuard(req.HTTP().Method, req.HTTP().RequestURI, req.Route().Pattern()) {
			o.unguarded = describe(req)
		}
		return handler.Empty(204), nil
	}
	set := func(k *handler.Key[bool]) func(signInOptions) pipeline.MiddlewareFunc {
		return func(options signInOptions) pipeline.MiddlewareFunc {
			if options.Optional {
				return pass // as it would for a request with no credentials
			}
			return func(req *handler.Request, next handler.Handler) (handler.Response, error) {
				return next.Handle(k.Set(req, true))
			}
		}
	}

	c := di.New()
	rig.NewLog(c)
	c.Register("guard", set(guarded))
	c.Register("provider", set(key), di.Declare(provides))
	c.Register("provider-hook", func(call *pipeline.HookCall) error {
		call.SetRequest(key.Set(call.Request(), true))
		return nil
	}, di.Declare(provides))
	c.Register("consumer", func(req *handler.Request, next handler.Handler) (handler.Response, error) {
		consume(req)
		return next.Handle(req)
	}, di.Declare(requires))
	c.Register("consumer-hook", func(call *pipeline.HookCall) error {
		consume(call.Request())
		return nil
	}, di.Declare(requires))
	c.Register("plain", serve)
	c.Register("needy", func(req *handler.Request) (handler.Response, error) {
		consume(req)
		return serve(req)
	}, di.Declare(requires))
	return c
}

// everyRequest has a request of each kind that the random patterns can tell apart.
func everyRequest() (all []*http.Request) {
	paths, level := []string{"/", "//", "/a//b", "/a/../b", "/%2F"}, []string{""}
	for depth := range 4 {
		segments := [][]string{{"a", "b", "1", "2", "x", "x.j"}, {"a", "b", "1", "2", "x", "x.j"}, {"b", "x"}, {"x"}}[depth]
		var next []string
		for _, parent := range level {
			for _, segment := range segments {
				next = append(next, parent+"/"+segment)
			}
		}
		for _, path := range next {
			if paths = append(paths, path); depth < 2 {
				paths = append(paths, path+"/", path+"%2F")
			}
			if last := strings.LastIndexByte(path, '/'); depth == 1 || depth == 2 {
				paths = append(paths, path[:last]+"%2F"+path[last+1:])
			}
			if depth == 2 {
				paths = append(paths, "/"+strings.Replace(path[1:], "/", "%2F", 1), "/"+strings.ReplaceAll(path[1:], "/", "%2F"))
			}
		}
		level = next
	}
	for _, host := range []string{"elsewhere.test", "api.example.test", "www.example.test", "other.test"} {
		for _, path := range paths {
			for _, method := range []string{"GET", "HEAD", "POST", "OPTIONS", "get", "head", "post", "PUT", "OPTIONS GET", "OPTIONS HEAD", "OPTIONS POST"} {
				method, asked, _ := strings.Cut(method, " ")
				r := httptest.NewRequest(method, path, nil)
				r.Header.Set("Access-Control-Request-Method", asked)
				r.Host = host
				all = append(all, r)
			}
		}
	}
	return all
}

// relevant leaves out the requests that s can't tell from others, which keeps the test quick.
func (s service) relevant(requests []*http.Request) []*http.Request {
	text := s.text(true)
	byHost, byMethod := strings.Contains(text, `"host"`), strings.Contains(text, `"methods"`)
	return slices.DeleteFunc(slices.Clone(requests), func(r *http.Request) bool {
		asked := r.Header.Get("Access-Control-Request-Method")
		return !byHost && r.Host != "elsewhere.test" ||
			!byMethod && (asked != "" || r.Method == "PUT") ||
			(r.Method == "HEAD" || asked == "HEAD") && !strings.Contains(text, "HEAD") ||
			r.Method != strings.ToUpper(r.Method) // these only back a refusal up
	})
}

type discard http.Header

func (d discard) Header() http.Header       { return http.Header(d) }
func (discard) WriteHeader(int)             {}
func (discard) Write(p []byte) (int, error) { return len(p), nil }

// observe runs the service unchecked. It reports false if the dice gave two
// routes of the same shape.
func (o *observer) observe(t *testing.T, requests []*http.Request) bool {
	app := core.New(rig.Config(t, o.text(false)), o.container(""))
	h, err := app.Handler("http")
	if err != nil {
		require.ErrorContains(t, err, "matches the same requests", o.text(false))
		return false
	}
	w := discard{}
	for _, r := range requests {
		clear(w)
		h.ServeHTTP(w, r)
	}
	require.NoError(t, app.Shutdown(context.Background()))
	return true
}

// property is something that the checker promises.
type property struct {
	name, wording   string
	policy          bool
	evidence        func(*observer) string
	atStake         func(service) bool
	passed, refused int
}

func (p *property) compare(t *testing.T, seed uint64, o *observer, requests []*http.Request) {
	text := o.text(p.policy)
	_, err := core.New(rig.Config(t, text), o.container(p.name)).Check()
	if err == nil {
		if p.atStake(o.service) {
			p.passed++
		}
		assert.Empty(t, p.evidence(o), "seed %d passes, but this request breaks its %s\n%s", seed, p.name, text)
		return
	}
	p.refused++
	assert.ErrorContains(t, err, p.wording, "seed %d", seed)
	if p.evidence(o) == "" {
		o.observe(t, requests)
	}
	if p.evidence(o) == "" {
		// Where only registration decides between two routes, either counts as the winner.
		o = &observer{service: randomService(seed)}
		slices.Reverse(o.routes)
		o.observe(t, requests)
	}
	assert.NotEmpty(t, p.evidence(o), "seed %d is refused, but no request breaks it\n%v\n%s", seed, err, text)
}

func TestCheckerAgreesWithBruteForce(t *testing.T) {
	requests := everyRequest()
	properties := []*property{{
		name: "contracts", wording: "needs the key",
		evidence: func(o *observer) string { return o.starved },
		atStake:  func(s service) bool { return strings.Contains(s.text(false), `"use":"consumer`) },
	}, {
		name: "metadata", wording: "needs the metadata",
		evidence: func(o *observer) string { return o.unmarked },
		atStake:  func(s service) bool { return strings.Contains(s.text(false), `"use":"consumer`) },
	}, {
		name: "policy", wording: `requires "guard"`, policy: true,
		evidence: func(o *observer) string { return o.unguarded },
		atStake: func(s service) bool {
			return strings.Contains(s.text(false), `"path":`+strconv.Quote(s.policy.pattern))
		},
	}}
	for seed := range uint64(*plans) {
		if o := (&observer{service: randomService(seed)}); o.observe(t, o.relevant(requests)) {
			for _, p := range properties {
				p.compare(t, seed, o, requests)
			}
		}
	}
	for _, p := range properties {
		t.Logf("%s: %d plans pass and %d are refused, after up to %d requests each", p.name, p.passed, p.refused, len(requests))
		assert.Greater(t, min(p.passed, p.refused), *plans/20, "too few plans of one kind for the comparison to mean much")
	}
}
