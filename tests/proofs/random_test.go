package proofs_test

import (
	"encoding/json"
	"fmt"
	"maps"
	"math/rand/v2"
	"regexp"
	"slices"
	"strings"
)

// shape is a pattern, with a regular expression for the same paths that was
// written without the product's matcher.
type shape struct {
	pattern string
	paths   *regexp.Regexp
}

type entry = map[string]any

// service is a random configuration with one policy.
type service struct {
	middlewares, routes, hooks []entry

	policy  shape
	methods []string // of the policy
	exempt  []string
}

type dice struct{ *rand.Rand }

func pick[T any](d dice, choices ...T) T { return choices[d.IntN(len(choices))] }

func (d dice) oneIn(n int) bool { return d.IntN(n) == 0 }

func (d dice) shape() shape {
	var pattern, paths string
	for i := range d.IntN(3) {
		segment := pick(d, [2]string{"a", "a"}, [2]string{"a", "a"}, [2]string{"b", "b"},
			[2]string{"{p#}", "[^/]+"}, [2]string{":p#", "[^/]+"},
			[2]string{`{p#:\d+}`, `\d+`}, [2]string{"{p#:[a1]}", "[a1]"}, [2]string{"{p#}.j", `[^/]+\.j`})
		pattern += "/" + strings.ReplaceAll(segment[0], "#", fmt.Sprint(i))
		paths += "/" + segment[1]
	}
	tail := pick(d, [2]string{}, [2]string{}, [2]string{"/*", "(/.*)?"}, [2]string{"/*", "(/.*)?"},
		[2]string{"/{rest:.+}", "/.+"}, [2]string{"[/{last}]", "(/[^/]+)?"}, [2]string{"[/b]", "(/b)?"})
	if pattern == "" && !strings.HasPrefix(tail[0], "/") {
		tail = [2]string{"/", "/"}
	}
	return shape{pattern + tail[0], regexp.MustCompile("^" + paths + tail[1] + "$")}
}

func (d dice) onHost(e entry) entry {
	if d.oneIn(5) {
		e["host"] = pick(d, "api.example.test", "*.example.test", "other.test")
	}
	return e
}

func (d dice) someMethods() []string {
	return pick(d, []string{"GET"}, []string{"POST"}, []string{"GET", "POST"}, []string{"HEAD"}, []string{"POST", "OPTIONS"})
}

func (d dice) onMethods(e entry) entry {
	if d.oneIn(4) {
		e["methods"] = d.someMethods()
	}
	return e
}

func (d dice) layer(names ...string) entry {
	e := entry{"use": pick(d, names...), "priority": pick(d, 0, 0, 0, 0, 1, -1)}
	if (e["use"] == "provider" || e["use"] == "guard") && d.oneIn(6) {
		e["with"] = entry{"optional": true}
	}
	return e
}

func (d dice) level(e entry) entry {
	var layers []entry
	for range d.IntN(3) {
		layers = append(layers, d.layer("provider", "provider", "guard", "guard", "guard", "guard-alias", "guard-alias", "consumer"))
	}
	if e["middleware"] = layers; d.oneIn(5) {
		e["without"] = pick(d, "provider", "provider", "guard", "consumer")
	}
	if d.oneIn(2) {
		e["meta"] = entry{"permission": "some"}
	}
	return e
}

func randomService(seed uint64) service {
	d := dice{rand.New(rand.NewPCG(seed, 7))}
	s := service{policy: d.shape()}
	if d.oneIn(3) {
		s.methods = d.someMethods()
	}
	// Patterns that recur make layers and routes cover and shadow each other.
	favourite := d.shape()
	pattern := func() string { return pick(d, d.shape(), favourite, s.policy).pattern }
	if d.oneIn(2) {
		s.middlewares = append(s.middlewares, d.onMethods(entry{"use": "provider", "match": pick(d, "/*", pattern())}))
	}
	for range d.IntN(4) {
		layer := d.layer("provider", "guard", "consumer")
		if !d.oneIn(4) {
			d.onHost(layer)["match"] = pattern()
		}
		s.middlewares = append(s.middlewares, d.onMethods(layer))
	}
	if d.oneIn(6) {
		s.hooks = append(s.hooks, d.onMethods(d.onHost(entry{"event": "before_serve", "use": pick(d, "provider-hook", "provider-hook", "consumer-hook"), "match": pattern()})))
	}
	for range 1 + d.IntN(4) {
		path := pick(d, pattern(), pattern(), pattern(), "/*")
		route := d.level(d.onHost(entry{"path": path, "handler": pick(d, "plain", "plain", "plain", "plain", "plain", "needy")}))
		methods := []string{"GET", "POST"}
		if !d.oneIn(3) {
			methods = pick(d, []string{"GET"}, []string{"GET"}, []string{"POST"}, []string{"GET", "POST"}, []string{"HEAD"})
			route["method"] = methods
		}
		if d.oneIn(3) {
			route = d.level(entry{"routes": []entry{route}})
		}
		if s.routes = append(s.routes, route); path == s.policy.pattern && d.oneIn(3) {
			s.exempt = append(s.exempt, pick(d, path, pick(d, methods...)+" "+path))
		}
	}
	return s
}

// text returns the configuration as JSON, which is YAML too.
func (s service) text(withPolicy bool) string {
	file := map[string]any{"dependencies": entry{"guard-alias": "guard"}}
	keys := map[string][]entry{"middlewares": s.middlewares, "routes": s.routes, "hooks": s.hooks}
	if withPolicy {
		keys["policies"] = []entry{{"match": s.policy.pattern, "require": "guard", "except": s.exempt}}
		if s.methods != nil {
			keys["policies"][0]["methods"] = s.methods
		}
	}
	for _, key := range slices.Sorted(maps.Keys(keys)) {
		file[key] = entry{"http": keys[key]}
	}
	text, err := json.Marshal(file)
	if err != nil {
		panic(err)
	}
	return string(text)
}

var parameterName = regexp.MustCompile(`:p(\d)`)

func among(methods []string, method string) bool {
	method = strings.ToUpper(method)
	return methods == nil || slices.Contains(methods, method) || method == "HEAD" && slices.Contains(methods, "GET")
}

// demandsGuard compares routes as a policy does, by shape and not by spelling.
func (s service) demandsGuard(method, path, route string) bool {
	spell := func(p string) string { return parameterName.ReplaceAllString(p, "{p$1}") }
	return among(s.methods, method) && s.policy.paths.MatchString(path) && !slices.ContainsFunc(s.exempt, func(except string) bool {
		if only, pattern, ok := strings.Cut(except, " "); ok {
			return among([]string{only}, method) && spell(pattern) == spell(route)
		}
		return spell(except) == spell(route)
	})
}
