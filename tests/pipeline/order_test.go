package pipeline_test

import (
	"bytes"
	"encoding/json"
	"fmt"
	"math/rand/v2"
	"regexp"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/shallot/shallot/annotations"
	"github.com/shallot/shallot/cmd/cli"
	"github.com/shallot/shallot/core"
	"github.com/shallot/shallot/handler"
	"github.com/shallot/shallot/pipeline"
)

func TestOneChainHasOneOrderHoweverItIsDeclared(t *testing.T) {
	s := newService(t, "routes: {http: {path: /yaml, handler: echo, middleware: [a, b: 3, c: 1, d: 4, e]}}")
	list := uses{{"a", 0}, {"b", 3}, {"c", 1}, {"d", 4}, {"e", 0}}
	s.Get("/go", text(""), list.options()...)
	annotations.Register(s.app, annotations.Controller[Pages](annotations.Action((*Pages).Index, append(list.annotations(), annotations.Get(""))...)))
	server := s.serve(t)
	for _, path := range []string{"/yaml", "/go", "/pages"} {
		server.Get(path)
		assert.Equal(t, "d b c a e", s.ran(), path)
	}
}

func TestAChildGroupLeavesItsParentAndSiblingsAlone(t *testing.T) {
	s := newService(t, "")
	parent := s.Group("/p", core.Use("a"), core.Use("b"), core.Use("c"))
	first, second := parent.Group("/1", core.Use("x")), parent.Group("/2", core.Use("y"), core.Without("b"))
	for _, group := range []*core.Router{parent, first, second} {
		group.Get("", text(""))
	}
	first.Use(core.Use("z"))
	server := s.serve(t)
	for path, want := range map[string]string{"/p": "a b c", "/p/1": "a b c x z", "/p/2": "a c y"} {
		server.Get(path)
		assert.Equal(t, want, s.ran(), path)
	}
}

func TestWithoutRemovesWhatOuterLevelsAdded(t *testing.T) {
	s := newService(t, `
middlewares: {http: [a, b, {use: c, match: /g/*}]}
routes:
  http:
    prefix: /g
    without: [a, c]
    routes:
      - {path: /plain, handler: echo}
      - {path: /again, handler: echo, middleware: a}
      - {path: /moved, handler: echo, without: b, middleware: [d, b]}`)
	server := s.serve(t)
	for path, want := range map[string]string{"/g/plain": "b", "/g/again": "b a", "/g/moved": "d b", "/g/nope": "a b c"} {
		server.Get(path)
		assert.Equal(t, want, s.ran(), path)
	}
}

func TestEachFormOfARouteRunsEachLayerOnce(t *testing.T) {
	s := newService(t, "middlewares: {http: [a]}")
	s.Get("/archive[/{year}[/{month}]]", text(""), core.Use("b"))
	server := s.serve(t)
	for _, path := range []string{"/archive", "/archive/2024", "/archive/2024/07"} {
		assert.Equal(t, 200, server.Get(path).Status)
		assert.Equal(t, "a b", s.ran(), path)
	}
}

type labelOptions struct {
	Label string `yaml:"label"`
}

func TestOneNameWithTheSameOptionsIsOneInstance(t *testing.T) {
	s := newService(t, `
routes:
  http:
    - {path: /1, handler: echo, middleware: [{use: label, with: {label: x}}, {use: label, with: {label: y}}, {use: label, with: {label: "x"}}]}`)
	built := 0
	s.container.Register("label", func(o labelOptions) pipeline.MiddlewareFunc {
		built++
		return s.layer(o.Label)
	})
	s.Get("/2", text(""), core.Use("label", core.With(labelOptions{"y"})), core.Use("label", core.With(map[string]any{"label": "y"})))
	server := s.serve(t)
	server.Get("/1")
	assert.Equal(t, "x y", s.ran())
	server.Get("/2")
	assert.Equal(t, "y", s.ran())
	assert.Equal(t, 2, built)
}

func randomUses(r *rand.Rand) (list uses) {
	for range r.IntN(4) {
		list = append(list, use{string(rune('a' + r.IntN(6))), []int{0, 0, 0, 1, -1, 2}[r.IntN(6)]})
	}
	return list
}

func pick(r *rand.Rand, choices ...string) string { return choices[r.IntN(len(choices))] }

func randomService(t *testing.T, r *rand.Rand) *service {
	s := newService(t, fmt.Sprintf("servers: {http: {trailing_slash: %s}}\nmiddlewares: {http: %s}", pick(r, "strict", "redirect"), randomUses(r).yaml()))
	patterns := []string{"/*", "/x/*", "/x/y", "/{p}/y", `/x/{n:\d+}`, "/x[/{p}]", "/{p:.+}/z", "/{p}", "/x/y/"}
	on := func() []core.Option {
		if r.IntN(4) > 0 {
			return nil
		}
		return []core.Option{core.Host(pick(r, "a.test", "*.test"))}
	}
	for i := range r.IntN(5) {
		s.UseAt(pick(r, patterns...), append(randomUses(r).options(), on()...)...)
		name := fmt.Sprint("hook", i)
		s.container.Register(name, func(*pipeline.HookCall) error { s.note(name); return nil })
		s.Group("", on()...).Hook(pick(r, patterns...), pipeline.BeforeServe, core.Ref(name))
	}
	for _, i := range r.Perm(len(patterns))[:4] {
		if patterns[i] == "/x[/{p}]" && r.IntN(2) == 0 {
			continue
		}
		group := s.Group("", append(append(randomUses(r).options(), on()...), core.Without(pick(r, "a", "b", "z")))...)
		group.Handle(pick(r, "GET", "GET,POST", "ANY", "POST"), patterns[i], handler.Func(func(req *handler.Request) (handler.Response, error) {
			params, err := json.Marshal(req.Params())
			return handler.Empty(200).WithHeader("Route", req.Route().Pattern()).WithHeader("Params", string(params)), err
		}), append(randomUses(r).options(), core.Without(pick(r, "c", "z")))...)
	}
	return s
}

func TestExplainAndExecutionAgree(t *testing.T) {
	statuses := map[int]int{}
	for seed := range uint64(120) {
		t.Run(fmt.Sprint("seed ", seed), func(t *testing.T) {
			r := rand.New(rand.NewPCG(seed, 1))
			s := randomService(t, r)
			server := s.serve(t)
			for range 12 {
				method, host := pick(r, "GET", "GET", "HEAD", "POST", "PUT"), pick(r, "a.test", "B.Test:80", "other")
				path := pick(r, "/", "/x", "/x/", "/x/y", "/x/y/", "/x/7", "/q/y", "/x/y/z", "/x%2Fy", "/x//y", "/x/q%2Fz", "/q/r/s")
				var out, errs bytes.Buffer
				require.Zero(t, cli.Run(t.Context(), s.app, []string{"explain", "--json", method, "http://" + host + path}, &out, &errs), errs.String())
				var told struct {
					Status     int
					Route      string
					Params     json.RawMessage
					Allow      []string
					Middleware []struct{ Name string }
					Hooks      map[string][]struct{ Name string }
				}
				require.NoError(t, json.Unmarshal(out.Bytes(), &told))
				var names []string
				for _, step := range append(told.Hooks["before_serve"], told.Middleware...) {
					names = append(names, step.Name)
				}

				reply, request := server.Do(method, path, nil, "Host", host), method+" "+host+path
				statuses[reply.Status]++
				assert.Equal(t, strings.Join(names, " "), s.ran(), request)
				assert.Equal(t, told.Status, reply.Status, request)
				assert.Equal(t, strings.Join(told.Allow, ", "), reply.Header.Get("Allow"), request)
				if reply.Status == 200 {
					assert.Equal(t, told.Route, reply.Header.Get("Route"), request)
					assert.JSONEq(t, string(told.Params), reply.Header.Get("Params"), request)
				}
			}
		})
	}
	for _, status := range []int{200, 308, 404, 405} {
		assert.Greater(t, statuses[status], 50, "too few answers of %d to prove much", status)
	}
}

// noting is a layer that is a plain struct, with its state out of sight.
type noting struct{ note func() }

func (n noting) Process(req *handler.Request, next handler.Handler) (handler.Response, error) {
	n.note()
	return next.Handle(req)
}

type counterOptions struct{ Count *struct{ N int } }

func TestLayersThatDifferOnlyInAClosureOrAPointerBothRun(t *testing.T) {
	s := newService(t, "")
	s.container.Register("count", func(o counterOptions) noting { return noting{func() { s.note(fmt.Sprintf("%p", o.Count)) }} })
	var options []core.Option
	var want []string
	for _, name := range []string{"1", "2"} {
		value, counter := core.UseValue(noting{func() { s.note(name) }}), counterOptions{new(struct{ N int })}
		options = append(options, value, value, core.Use("count", core.With(counter)), core.Use("count", core.With(counter)))
		want = append(want, name, fmt.Sprintf("%p", counter.Count))
	}
	s.Get("/", text(""), options...)
	s.serve(t).Get("/")
	assert.Equal(t, strings.Join(want, " "), s.ran())
}

type matchOptions struct {
	Pattern *regexp.Regexp `yaml:"pattern"`
	Strict  *bool          `yaml:"strict"`
}

func TestPointersThatYAMLFillsCountByWhatTheyHold(t *testing.T) {
	s := newService(t, `
middlewares:
  http:
    - {use: match, with: {pattern: a+, strict: true}}
    - {use: match, with: {strict: yes, pattern: "a+"}}
    - {use: match, with: {pattern: b+, strict: true}}
    - {use: match, with: {pattern: a+, strict: false}}`)
	s.container.Register("match", func(o matchOptions) pipeline.MiddlewareFunc { return s.layer(fmt.Sprint(o.Pattern, ":", *o.Strict)) })
	s.serve(t).Get("/")
	assert.Equal(t, "a+:true b+:true a+:false", s.ran())
}
