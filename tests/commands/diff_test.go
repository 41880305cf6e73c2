package commands_test

import (
	"testing"

	"github.com/stretchr/testify/assert"
)

func TestDiffReportsAWeakerPolicy(t *testing.T) {
	with := func(policies string) string {
		return write(t, `
middlewares: {http: [auth, request-id]}
routes: {http: [{method: [GET, POST], path: /api/v1/a, handler: echo}, {path: /api/v1/b, handler: echo}]}
policies: {http: [`+policies+`]}`)
	}
	old := with("{match: /api/*, require: [auth, request-id], except: [GET /api/v1/b]}")
	const rest = "require: [auth, request-id], except: [GET /api/v1/b]}"
	for next, want := range map[string]string{
		"": `- removed policy /api/\*: it required auth, request-id`,
		"{match: /api/*, require: auth, except: [GET /api/v1/b]}": "weakened: no longer requires request-id",
		"{match: /api/v1/*, " + rest:                              `weakened: requires auth only for /api/v1/\*`,
		"{match: /api/*, methods: [GET, POST], " + rest:           `requires auth only for GET,POST /api/\*.*\n +http +ANY /api/v1/b`,

		"{match: /api/*, require: [auth, request-id], except: [/api/v1/b]}":                     `more is exempt.*\n +http +ANY /api/v1/b`,
		"{match: /api/*, require: [auth, request-id], except: [GET /api/v1/b, POST /api/v1/a]}": `more is exempt.*\n +http +POST /api/v1/a`,

		"{match: /*, " + rest: "no route's pipeline differs",
		"{match: /api/*, require: auth}, {match: /api/*, require: request-id}": "no route's pipeline differs",
	} {
		assert.Regexp(t, want, run(t, "diff", old, with(next)).stdout, next)
	}
}

func TestDiffPassesOverAnOptionAtItsDefault(t *testing.T) {
	with := func(layer, options string) string {
		return write(t, "middlewares: {http: [{use: "+layer+", with: {"+options+"}}]}")
	}
	for layer, c := range map[string]struct{ same, other string }{
		"body-limit":     {"max: 1024KiB", "max: 1MB"},
		"secure-headers": {"frame_options: DENY, content_security_policy: off", "frame_options: off"},
	} {
		assert.Contains(t, run(t, "diff", with(layer, ""), with(layer, c.same)).stdout, "no route's pipeline differs", layer)
		assert.Contains(t, run(t, "diff", with(layer, c.same), with(layer, "")).stdout, "no route's pipeline differs", layer)
		assert.Contains(t, run(t, "diff", with(layer, c.same), with(layer, c.other)).stdout, "changed middleware "+layer)
	}
}
