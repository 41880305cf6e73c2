package proofs_test

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/shallot/shallot/core"
	"github.com/shallot/shallot/tests/internal/rig"
)

func TestDeliberateTakesACodeAndAName(t *testing.T) {
	const unused = quiet + "dependencies: {spare: etag, reserve: compress}\n"
	const both, onlyReserve = `^warned: [^\n]*"spare"[^\n]*\n[^\n]*"reserve"`, `^warned: [^\n]*"reserve"[^\n]*$`
	for entries, want := range map[string]string{
		"":                                        both,
		"{code: unused-dependency}":               "",
		"unused-dependency":                       "",
		"{code: unused-dependency, name: spare}":  onlyReserve,
		`nothing uses the dependency "spare"`:     onlyReserve,
		"{code: unused-dependency, name: spar}":   both + ".*no warning fits this entry",
		"{code: unused-dependency, route: /a}":    both + ".*no warning fits this entry",
		"{code: idle-policy}":                     both + ".*no warning fits this entry",
		"{code: unused-dependancy}":               `^refused: test.yaml:3.*no warning has the code "unused-dependancy" \(did you mean "unused-dependency"\?\)`,
		"{name: spare}":                           "^refused: test.yaml:3.*needs a code",
		"{code: unused-dependency, nmae: spare}":  `^refused.*did you mean "name"`,
		"{code: unused-dependency, name: [a, b]}": "^refused: test.yaml:3",
	} {
		t.Run(entries, func(t *testing.T) { assertVerdict(t, want, verdict(unused+"deliberate: ["+entries+"]")) })
	}
	assertVerdict(t, "", verdict(unused, func(app *core.App) { app.Deliberate("unused-dependency") }))
}

func TestDeliberateTakesARoute(t *testing.T) {
	const misordered = "middlewares: {http: [access-log]}\nroutes: {http: [{middleware: real-ip, routes: [" +
		"{method: GET, path: /a, handler: echo}, {method: PUT, path: /a, handler: echo}, {method: GET, path: '/b/{id}', handler: echo}]}]}\n" +
		"dependencies: {real-ip: {use: real-ip, with: {trusted: [10.0.0.0/8]}}}\n"
	for routes, want := range map[string]string{
		"GET /a":         "^warned.*not listed under deliberate for PUT /a$",
		"/a":             `^warned.*not listed under deliberate for GET /b/\{id\}$`,
		"/a;GET /b/{id}": "",
		"POST /a":        "^warned.*runs before.*no warning fits this entry",
	} {
		var entries []string
		for route := range strings.SplitSeq(routes, ";") {
			entries = append(entries, "{code: layer-order, name: access-log, route: '"+route+"'}")
		}
		t.Run(routes, func(t *testing.T) {
			assertVerdict(t, want, verdict(misordered+"deliberate: ["+strings.Join(entries, ", ")+"]"))
		})
	}
}

func TestTheEntryThatStrictModeSuggestsDropsTheWarning(t *testing.T) {
	for _, yaml := range []string{suspect, quiet + "dependencies: {spare: etag}\n", "edition: 2\n" + reversed} {
		_, entry, suggested := strings.Cut(verdict(yaml, (*core.App).Strict), "list it under deliberate, as in ")
		require.True(t, suggested, yaml)
		assertVerdict(t, "", verdict(yaml+"deliberate: ["+entry+"]", (*core.App).Strict))
	}
}

// reversed gets a warning that is new in edition 2.
const reversed = adminRoute + "middlewares: {http: [{use: auth, match: /admin/*}, request-id]}\n"

func TestStrictModeStopsOnlyAtTheWarningsOfItsEdition(t *testing.T) {
	strict, second := (*core.App).Strict, func(app *core.App) { app.Edition(2) }
	assertVerdict(t, "^warned.*is declared before", verdict(reversed, strict))
	assertVerdict(t, "^warned.*is declared before", verdict(reversed, second))
	assertVerdict(t, "^warned.*is declared before", verdict("edition: 1\n"+reversed, strict, second))
	assertVerdict(t, "^refused.*is declared before", verdict("edition: 2\n"+reversed, strict))
	assertVerdict(t, "^refused.*is declared before", verdict(reversed, strict, second))
	assertVerdict(t, "^refused.*never built.*\nwarning: .*is declared before", verdict(reversed+"dependencies: {spare: etag}", strict))
}

func TestAStrictServiceLogsANewerWarningAndStarts(t *testing.T) {
	c := container()
	log := rig.NewLog(c)
	app := core.New(rig.Config(t, reversed), c)
	app.Strict()
	s := rig.Serve(t, app)
	assert.Regexp(t, "level=WARN .*is declared before.* code=layer-order", log.String())
	require.ErrorContains(t, app.Reload(rig.Config(t, "edition: 2\n"+reversed)), "is declared before")
	assert.Equal(t, 404, s.Get("/none").Status)
}

func TestAnEmptyVariableHidesOnlyTheWarningsThatItCauses(t *testing.T) {
	t.Setenv("H", "")
	jwt := func(options string) string {
		return "routes: {http: [{path: /a, handler: echo, middleware: [{use: jwt, with: {secret: " + strings.Repeat("s", 32) + ", " + options + "}}]}]}\n"
	}
	forward := jwt(`header: "${H:-}", forward: {sub: X-User}`)
	assertVerdict(t, "^warned.*the header comes first", verdict(forward))
	assertVerdict(t, "^warned.*the header comes first", verdict(forward, (*core.App).Strict))
	assertVerdict(t, "^refused.*the header comes first", verdict("edition: 2\n"+forward, (*core.App).Strict))
	assertVerdict(t, "", verdict(jwt(`jwks: "${H:-}", refresh: 1m`)))
}
