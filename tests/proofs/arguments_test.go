package proofs_test

import (
	"context"
	"net/http"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/shallot/shallot/core"
	"github.com/shallot/shallot/di"
	"github.com/shallot/shallot/handler"
	"github.com/shallot/shallot/handler/bind"
	"github.com/shallot/shallot/pipeline"
	"github.com/shallot/shallot/tests/internal/rig"
)

// This file gives the random services' names other meanings: "needy" takes a token
// after its input, "provider" and "guard" each set a key that may be one, and
// "consumer" reads an input that only "plain" has.

type (
	token      struct{}
	otherToken struct{}
	tokenUser  struct{}
	readable   struct{}
)

// typedProperty is one promise about parameters or inputs.
type typedProperty struct {
	name     string
	twoKeys  bool // guard's key is a token too
	scoped   bool // needy gets its token by way of a scoped value
	wordings []string
}

// typedRun is a service with what its requests have met.
type typedRun struct {
	typedProperty
	broken string                     // a request that lacked its token, or that had an input which can't be read
	met    map[string]map[string]bool // the keys that each needy route's requests had
}

func (o *typedRun) evidence() string {
	for route, keys := range o.met {
		if len(keys) > 1 {
			return "two keys on " + route
		}
	}
	return o.broken
}

// container has the real signatures and contracts if proven is set, and otherwise looks by hand.
func (o *typedRun) container(proven bool) *di.Container {
	first, second, third := handler.NewKey[token]("first"), handler.NewKey[token]("second"), handler.NewKey[otherToken]("third")
	perhaps := handler.NewKey[[]handler.AnyKey]("perhaps")
	c := di.New()
	rig.NewLog(c)
	provide := func(name string, key handler.AnyKey, set func(*handler.Request) *handler.Request) {
		declared := di.Declare(pipeline.Contract{Provides: pipeline.Keys{key}})
		c.Register(name, func(options signInOptions) pipeline.MiddlewareFunc {
			if options.Optional { // which may set its key, and may not
				return pipeline.Before(func(req *handler.Request) (*handler.Request, error) {
					earlier, _ := perhaps.Get(req)
					return perhaps.Set(req, append(slices.Clip(earlier), key)), nil
				})
			}
			return pipeline.Before(func(req *handler.Request) (*handler.Request, error) { return set(req), nil })
		}, declared)
		c.Register(name+"-hook", func(call *pipeline.HookCall) error {
			call.SetRequest(set(call.Request()))
			return nil
		}, declared)
	}
	provide("provider", first, func(req *handler.Request) *handler.Request { return first.Set(req, token{}) })
	if o.twoKeys {
		provide("guard", second, func(req *handler.Request) *handler.Request { return second.Set(req, token{}) })
	} else {
		provide("guard", third, func(req *handler.Request) *handler.Request { return third.Set(req, otherToken{}) })
	}

	var reads pipeline.Contract
	if proven && o.name == "input" {
		reads.Input = reflect.TypeFor[*readable]()
	}
	consume := func(req *handler.Request) {
		if _, err := bind.Input[*readable](req); o.name == "input" && err != nil && strings.Contains(err.Error(), "bind.Input") {
			o.broken = req.HTTP().Method + " " + req.HTTP().Host + req.HTTP().RequestURI
		}
	}
	c.Register("consumer", pipeline.Before(func(req *handler.Request) (*handler.Request, error) { consume(req); return nil, nil }), di.Declare(reads))
	c.Register("consumer-hook", func(call *pipeline.HookCall) error { consume(call.Request()); return nil }, di.Declare(reads))
	c.Register("plain", bind.Func(func(context.Context, *readable) error { return nil }))

	c.Scoped(func(token) tokenUser { return tokenUser{} })
	switch {
	case o.name == "input":
		c.Register("needy", bind.Func(func(context.Context, *struct{ Other int }) error { return nil }))
	case proven && o.scoped:
		c.Register("needy", bind.Func(func(context.Context, *struct{}, tokenUser) error { return nil }))
	case proven:
		c.Register("needy", bind.Func(func(context.Context, *struct{}, token) error { return nil }))
	default:
		c.Register("needy", func(req *handler.Request) (handler.Response, error) {
			route, has := req.Route().Meta("index"), false
			if o.met[route] == nil {
				o.met[route] = map[string]bool{}
			}
			for _, key := range []*handler.Key[token]{first, second} {
				_, ok := key.Get(req)
				optional, _ := perhaps.Get(req)
				if has = has || ok; (ok || slices.Contains(optional, handler.AnyKey(key))) && req.HTTP().URL.RawPath == "" { // a parameter keeps to its key, whatever %2F adds
					o.met[route][key.Name()] = true
				}
			}
			if !has {
				o.broken = req.HTTP().Method + " " + req.HTTP().Host + req.HTTP().RequestURI
			}
			return handler.Empty(204), nil
		})
	}
	return c
}

// serve returns the statuses that the requests get, or nil for two routes of one shape.
func (o *typedRun) serve(t *testing.T, s service, proven bool, requests []*http.Request) (statuses map[int]bool) {
	app := core.New(rig.Config(t, s.text(false)), o.container(proven))
	h, err := app.Handler("http")
	if err != nil {
		require.ErrorContains(t, err, "matches the same requests", s.text(false))
		return nil
	}
	w := &statusWriter{discard{}, map[int]bool{}}
	for _, r := range requests {
		clear(w.discard)
		h.ServeHTTP(w, r)
	}
	require.NoError(t, app.Shutdown(context.Background()))
	return w.seen
}

type statusWriter struct {
	discard
	seen map[int]bool
}

func (w *statusWriter) WriteHeader(status int) { w.seen[status] = true }

// typedService has more needy routes, and numbers them.
func typedService(seed uint64) service {
	s := randomService(seed)
	for i, route := range s.routes {
		if group, ok := route["routes"].([]entry); ok {
			route = group[0]
		}
		if route["meta"] = (entry{"index": i}); i == 0 {
			route["handler"] = "needy"
		}
	}
	return s
}

func TestParametersAndInputsAreProvenAsBruteForceFindsThem(t *testing.T) {
	for _, p := range []typedProperty{
		{name: "a key", wordings: []string{"no layer provides", "needs the key"}},
		{name: "two keys and a scoped value", twoKeys: true, scoped: true, wordings: []string{"no layer provides", "needs the key", "both have that type"}},
		{name: "input", wordings: []string{"reads the input"}},
	} {
		t.Run(p.name, func(t *testing.T) {
			t.Parallel()
			requests := everyRequest()
			passed, refused := 0, 0
			for seed := range uint64(*plans / 2) {
				s, o := typedService(seed), &typedRun{typedProperty: p, met: map[string]map[string]bool{}}
				if o.serve(t, s, false, s.relevant(requests)) == nil {
					continue
				}
				_, err := core.New(rig.Config(t, s.text(false)), o.container(true)).Check()
				if err == nil {
					passed++
					assert.Empty(t, o.evidence(), "seed %d passes, but is broken\n%s", seed, s.text(false))
					assert.False(t, o.serve(t, s, true, s.relevant(requests))[500], "seed %d passes, but fails a request\n%s", seed, s.text(false))
					continue
				}
				refused++
				assert.Regexp(t, strings.Join(p.wordings, "|"), err, "seed %d", seed)
				for range 2 { // where only registration decides between two routes, either counts as the winner
					if o.evidence() == "" {
						o.serve(t, s, false, requests)
						slices.Reverse(s.routes)
					}
				}
				// The checker errs on the safe side of %2F, and holds a route that no request reaches to its needs.
				if o.evidence() == "" && !strings.Contains(err.Error(), "spelled with %2F") && !s.hasUnreached(t, requests) {
					t.Errorf("seed %d is refused, but no request breaks it\n%v\n%s", seed, err, s.text(false))
				}
			}
			t.Logf("%d plans pass and %d are refused", passed, refused)
			assert.Greater(t, min(passed, refused), *plans/20, "too few plans of one kind for the comparison to mean much")
		})
	}
}

// hasUnreached reports whether no request gets to the first route, which is always needy.
func (s service) hasUnreached(t *testing.T, requests []*http.Request) bool {
	o := &typedRun{met: map[string]map[string]bool{}}
	o.serve(t, s, false, requests)
	return o.met["0"] == nil
}
