package openapi_test

import (
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/shallot/shallot/core"
)

func TestAnOptionalGuardSharesTheSchemeOfItsRequiredTwin(t *testing.T) {
	app := newApp(guarded + `  viewer: {use: auth, with: {optional: true}}
  spelt: {use: jwt, with: {secret: ` + secret + `, optional: true}}
  other: {use: jwt, with: {secret: x` + secret + `, optional: true}}`)
	for _, name := range []string{"viewer", "spelt", "other", "auth"} {
		app.Router("http").Get("/"+name, giving(Book{}), core.Use(name))
	}
	doc := documentOf(t, app)
	says(t, doc, "paths /viewer get security", `[{"auth":[]},{}]`)
	says(t, doc, "paths /spelt get security", `[{"auth":[]},{}]`)
	assert.Equal(t, []string{"auth", "other"}, keys(doc, "components securitySchemes"))
}
