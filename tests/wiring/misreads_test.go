package wiring_test

import (
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/shallot/shallot/config"
	"github.com/shallot/shallot/core"
	"github.com/shallot/shallot/di"
	"github.com/shallot/shallot/middleware"
)

func withLayer(entry string) *core.App {
	cfg, _ := config.Parse("c.yaml", []byte("middlewares: {http: ["+entry+"]}"))
	c := di.New()
	middleware.Register(c)
	return core.New(cfg, c)
}

func TestASlipIsOneMistakeThatShowsNoSecret(t *testing.T) {
	for entry, want := range map[string]string{
		"{use: headers, with: {response: {set: {Cache-Control: no-cache, no-store}}}}": `a comma ends the value of "Cache-Control"`,
		"{use: headers, with: {response: {set: { Vary: é, Cookie, Origin }}}}":         `a comma ends the value of "Vary"`,
		"{use: cors, with: {origins: https://a.test, https://b.test}}":                 `a comma ends the value of "origins"`,
		"{use: jwt, with: {secret: abc,hunter2}}":                                      `a comma ends the value of "secret"`,
		"{use: jwt, with: {issuer: me, secret:hunter2}}":                               `the colon after "secret" needs a space`,
		"{use: basic-auth, with: {users: {ann:hunter2}}}":                              `the colon after "ann" needs a space`,
		"{use: jwt, with: {secret: !hunter2 }}":                                        "quote a value that starts with !",
		"{use: jwt, with: {secret: *hunter2}}":                                         "quote a value that starts with *",
		"{use: cors, match: }":                                                         "match has no value",
		"{use: cors, host: [a.test, b.test]}":                                          "host: want text, not a list",
	} {
		if lines := mistakes(t, withLayer(entry)); assert.Len(t, lines, 1, entry) {
			assert.Contains(t, lines[0], want)
			assert.NotContains(t, lines[0], "hunter2")
		}
	}
}

func TestAnEmptyKeyInBracesIsNoSlip(t *testing.T) {
	for _, entry := range []string{"{cors}", "{use: cors, with: }", "{use: cors, with: , priority: 1}", "{use: cors, with:\n}"} {
		_, err := withLayer(entry).Check()
		assert.NoError(t, err, entry)
	}
}
