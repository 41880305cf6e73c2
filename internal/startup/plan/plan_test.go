package plan

import (
	"fmt"
	"reflect"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/shallot/shallot/handler"
	"github.com/shallot/shallot/internal/pattern"
	"github.com/shallot/shallot/internal/startup/container"
	"github.com/shallot/shallot/internal/startup/decl"
	"github.com/shallot/shallot/internal/startup/yamldoc"
)

// input has a configuration whose routes may use the handler h and the layers a and b.
func input(yaml string) Input {
	type name string
	in := Input{
		Config: new(decl.Config), Program: new(decl.Program), Registry: container.NewRegistry(reflect.TypeFor[name]()),
		CoreType: reflect.TypeFor[struct{}](), DefaultCore: struct{}{},
	}
	root := (&yamldoc.Parser{Faults: &in.Config.Faults}).Parse("test.yaml", "", []byte(yaml))
	(&yamldoc.Decoder{Faults: &in.Config.Faults}).Decode(root, &in.Config.File)
	in.Registry.Add(&container.Provider{Name: "h"}, func(*handler.Request) (handler.Response, error) { return handler.Empty(204), nil })
	for _, layer := range []string{"a", "b"} {
		in.Registry.Add(&container.Provider{Name: layer}, func(req *handler.Request, next handler.Handler) (handler.Response, error) {
			return next.Handle(req)
		})
	}
	return in
}

// serverOf plans routes, each written as "GET,POST host/path" with the first two optional.
func serverOf(t *testing.T, layers string, routes ...string) *Server {
	t.Helper()
	var entries []string
	for _, route := range routes {
		s := scopeOf(t, route)
		entry := fmt.Sprintf("{path: '%s', handler: h", s.Pattern.Text)
		if s.Methods != nil {
			entry += fmt.Sprintf(", method: [%s]", strings.Join(s.Methods, ","))
		}
		if s.Host != "" {
			entry += fmt.Sprintf(", host: '%s'", s.Host)
		}
		entries = append(entries, entry+"}")
	}
	p, err := Build(input("middlewares: {http: [" + layers + "]}\nroutes: {http: [" + strings.Join(entries, ", ") + "]}"))
	require.NoError(t, err)
	return p.Servers[0]
}

func scopeOf(t *testing.T, text string) *Scope {
	t.Helper()
	b := &builder{Draft: new(Draft)}
	methods, rest := cutMethods(decl.Text{Value: text})
	slash := strings.IndexByte(rest.Value, '/')
	s := &Scope{Methods: b.methods(methods), Pattern: b.parse("", decl.Text{Value: rest.Value[slash:]}), Host: pattern.Host(rest.Value[:slash])}
	require.NoError(t, b.faults.Err())
	return s
}

func scopesOf(t *testing.T, texts string) (all []*Scope) {
	for text := range strings.FieldsFuncSeq(texts, func(r rune) bool { return r == ';' }) {
		all = append(all, scopeOf(t, text))
	}
	return all
}

func TestWitnessFindsARequestThatTheRouteReallyGets(t *testing.T) {
	for name, c := range map[string]struct {
		routes        []string // the first is asked about
		in, out, want string   // want is "" for no request
	}{
		"a parameter reaches under a prefix": {[]string{"/{v}/books"}, "/v2/*", "", "^/v2/books$"},
		"a better route takes it":            {[]string{"/{v}/books", "/v2/books"}, "/v2/*", "", ""},
		"but only for its method":            {[]string{"GET,PUT /{v}/books", "GET /v2/books"}, "/v2/*", "", "^/v2/books$"},
		"and only on its host":               {[]string{"/{v}/books", "a.test/v2/books"}, "/v2/*", "", "^/v2/books$"},
		"a tie counts for both":              {[]string{`/{n:[0-9]+}`, `/{m:\d}`}, "/1", "", "^/1$"},
		"two scopes cover it together":       {[]string{"/{x:[ab]}"}, "", "/a;/b", ""},
		"a host is left over":                {[]string{"*.test/a"}, "", "a.test/*", `^\*.test/a$`},
		"a method is left over":              {[]string{"GET,PUT /a"}, "", "GET /*", "^PUT /a$"},
		"methods cover it together":          {[]string{"GET,PUT /a"}, "", "GET /*;PUT /a", ""},
		"HEAD comes with GET":                {[]string{"GET /a"}, "HEAD /*", "", "^HEAD /a$"},
		"unless it has its own route":        {[]string{"GET /a", "HEAD /a"}, "HEAD /*", "", ""},
		"a preflight borrows the chain":      {[]string{"PUT /a"}, "OPTIONS /*", "", "^a preflight for PUT /a$"},
		"and counts as its method":           {[]string{"PUT /a"}, "OPTIONS /*", "PUT /*", ""},
		"no list covers any method":          {[]string{"/a"}, "", strings.Join(StandardMethods, ",") + " /*", "another method"},
	} {
		t.Run(name, func(t *testing.T) {
			s := serverOf(t, "", c.routes...)
			example, found := s.witness(s.Routes[0], scopesOf(t, c.in), scopesOf(t, c.out))
			require.Equal(t, c.want != "", found, example)
			assert.Regexp(t, c.want, example)
		})
	}
}

func TestEncodedWitnessLooksOutsideARouteThatSpans(t *testing.T) {
	s := serverOf(t, "", "/files/*", "/files/secret/{name}", "/users/{id}")
	secret := scopesOf(t, "/files/secret/x")
	_, found := s.witness(s.Routes[0], secret, nil)
	assert.False(t, found)
	example, _ := s.encodedWitness(s.Routes[0].Verbs(nil), s.Routes[0], secret, nil)
	assert.Contains(t, example, "/files/secret/x spelled with %2F")
	_, found = s.encodedWitness(s.Routes[2].Verbs(nil), s.Routes[2], secret, nil)
	assert.False(t, found)
}

func TestAssembleSortsAndRunsEachInstanceOnce(t *testing.T) {
	for layers, want := range map[string]string{
		"a, b: 1, a: 2":                         "a; b",
		"{use: a, match: /*}, b":                "b; a",
		"{use: a, match: /x/1}, a":              "a",
		"{use: a, match: /y/*}, b":              "b",
		"{use: a, methods: POST}":               "",
		"{use: a, methods: [GET, PUT]}":         "a",
		"a, {use: a, match: /x/1, priority: 1}": "a on /x/1; a unless /x/1",

		"{use: a, methods: PUT}, {use: a, match: /x/1}": "a on /x/1; a on PUT /* unless /x/1",
	} {
		var got []string
		for _, l := range serverOf(t, layers, "GET,PUT /x/{id}").Routes[0].Layers {
			text := l.Name
			if l.Sometimes {
				text += " on " + l.Scope.String()
			}
			for _, scope := range l.Unless {
				text += " unless " + scope.String()
			}
			got = append(got, text)
		}
		assert.Equal(t, want, strings.Join(got, "; "), layers)
	}
}

func TestAlwaysBeforeNeedsEveryRequestToBeTaken(t *testing.T) {
	for want, routes := range map[string][]string{
		`ANY /{a:\d+}`:     {`/{a:\d+}`, `/{b:[0-9]{4}}`},
		`ANY /{b:[5-9]}`:   {`/{a:[0-4]}`, `/{b:[5-9]}`, `/{c:\d}`},
		"a path is left":   {`/{a:[0-4]}`, `/{c:\d}`},
		"a method is left": {`GET /{a:\d+}`, `GET,PUT /{c:\d}`},
		"a form is left":   {`/x/{a:\d+}`, `/x[/{c:\d}]`},
	} {
		s := serverOf(t, "", routes...)
		if winner := s.AlwaysBefore(s.Routes[len(routes)-1]); strings.HasSuffix(want, "left") {
			assert.Nil(t, winner, want)
		} else if assert.NotNil(t, winner, want) {
			assert.Equal(t, want, winner.Label())
		}
	}
}

// BenchmarkCheck plans and proves 10,000 routes under 200 policies.
func BenchmarkCheck(b *testing.B) {
	var yaml strings.Builder
	yaml.WriteString("middlewares: {http: [{use: b, methods: [POST, DELETE]}]}\npolicies:\n  http:\n")
	for area := range 200 {
		fmt.Fprintf(&yaml, "  - {match: /area%d/*, %s, except: [POST /area%[1]d/login]}\n", area, []string{"require: [a]", "methods: [POST, DELETE], require: [a, b]"}[area%2])
	}
	yaml.WriteString("routes:\n  http:\n")
	for area := range 200 {
		fmt.Fprintf(&yaml, "  - prefix: /area%d\n    middleware: [a]\n    routes:\n", area)
		yaml.WriteString("    - {method: POST, path: /login, handler: h, without: [a]}\n")
		for i := range 49 {
			fmt.Fprintf(&yaml, "    - {method: %s, path: '/things%d/{id}', handler: h}\n", []string{"GET", "[POST, PUT]"}[i%2], i/2)
		}
	}
	in := input(yaml.String())
	for b.Loop() {
		p, err := Build(in)
		require.NoError(b, err)
		require.Len(b, p.Servers[0].Routes, 10_000)
		require.Empty(b, p.Warnings)
	}
}

// BenchmarkCustomMethods shows that the time grows in step with their number.
func BenchmarkCustomMethods(b *testing.B) {
	for _, count := range []int{2000, 8000} {
		var routes, methods []string
		for i := range count {
			methods = append(methods, fmt.Sprint("CUSTOM", i))
			routes = append(routes, fmt.Sprintf("{method: CUSTOM%d, path: /one, handler: h}, {path: /any%[1]d, handler: h}", i))
		}
		in := input(fmt.Sprintf("middlewares: {http: [{use: a, methods: POST}]}\npolicies: {http: [{match: /*, methods: POST, require: a}]}\n"+
			"routes: {http: [%s, {method: [%s], path: /all, handler: h}]}", strings.Join(routes, ", "), strings.Join(methods, ", ")))
		b.Run(fmt.Sprint(count), func(b *testing.B) {
			for b.Loop() {
				_, err := Build(in)
				require.NoError(b, err)
			}
		})
	}
}
