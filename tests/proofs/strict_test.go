package proofs_test

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/shallot/shallot/core"
	"github.com/shallot/shallot/tests/internal/rig"
)

const (
	quiet   = "routes: {http: [{path: /a, handler: echo}]}\n"
	suspect = quiet + "policies: {http: [{match: /b/*, require: auth}]}\n"
)

func TestStrictMakesAWarningAnError(t *testing.T) {
	strict := (*core.App).Strict
	assertVerdict(t, "", verdict(quiet, strict))
	assertVerdict(t, "^warned: test.yaml:2.*guards no route", verdict(suspect))
	assertVerdict(t, "^refused: test.yaml:2.*guards no route.*under deliberate", verdict(suspect, strict))
}

func TestADeliberateCaseIsNoWarning(t *testing.T) {
	strict := (*core.App).Strict
	inGo := func(app *core.App) { app.Deliberate("/b/* guards no route") }
	assertVerdict(t, "", verdict(suspect+"deliberate: [/b/* guards no route]", strict))
	assertVerdict(t, "", verdict(suspect, strict, inGo))
	assertVerdict(t, "", verdict(quiet, strict, inGo))
	assertVerdict(t, "refused.*guards no route.*no warning contains", verdict(suspect+"deliberate: [/c/* guards no route]", strict))
	assertVerdict(t, "refused.*needs some of its warning's text", verdict(suspect+`deliberate: [""]`))
	assertVerdict(t, "refused.*unknown handler", verdict("routes: {http: [{path: /a, handler: none}]}\ndeliberate: [unknown]"))
}

func TestStrictRefusesAReloadWithAWarning(t *testing.T) {
	app := core.New(rig.Config(t, quiet), container())
	app.Strict()
	s := rig.Serve(t, app)
	require.ErrorContains(t, app.Reload(rig.Config(t, "routes: {http: [{method: GTE, path: /a, handler: echo}]}")), `did you mean "GET"`)
	assert.Equal(t, 200, s.Get("/a").Status)
}
