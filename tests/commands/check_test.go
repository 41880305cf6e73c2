package commands_test

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestCheckAsJSON(t *testing.T) {
	type found struct{ Errors, Warnings []map[string]any }
	const routes = "routes: {http: [{method: GET, path: /a, handler: echo}]}\n"

	clean := run(t, "check", "--json", "-c", write(t, routes))
	assert.Equal(t, 0, clean.code)
	assert.JSONEq(t, `{"errors": [], "warnings": []}`, clean.stdout)

	path := write(t, routes+"dependencies: {spare: etag}")
	warning := map[string]any{
		"at": path + ":2", "message": `nothing uses the dependency "spare", so it is never built: refer to it, or remove it`,
		"code": "unused-dependency", "edition": 1.0, "name": "spare",
	}
	warned := run(t, "check", "--json", "-c", path)
	assert.Equal(t, result{0, warned.stdout, ""}, warned)
	assert.Equal(t, found{[]map[string]any{}, []map[string]any{warning}}, decode[found](t, warned))

	strict := run(t, "check", "--json", "--strict", "-c", path)
	assert.Equal(t, result{1, strict.stdout, ""}, strict)
	assert.Equal(t, found{[]map[string]any{warning}, []map[string]any{}}, decode[found](t, strict))

	for text, message := range map[string]string{
		"routes: {http: [{path: /a, handler: ehco}]}": `unknown handler "ehco"`,
		"rutes: {}":    `did you mean "routes"`,
		"routes: a: b": "",
	} {
		path := write(t, text)
		refused := run(t, "check", "--json", "-c", path)
		assert.Equal(t, result{1, refused.stdout, ""}, refused)
		errors := decode[found](t, refused).Errors
		require.Len(t, errors, 1, text)
		assert.Equal(t, path+":1", errors[0]["at"])
		assert.Contains(t, errors[0]["message"], message)
		assert.NotContains(t, errors[0], "code")
	}
}
