package actions_test

import (
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/shallot/shallot/handler"
)

func TestARuleOfOnesOwnHoldsForOptions(t *testing.T) {
	type teamOptions struct {
		Team string `yaml:"team" validate:"prefix=t-"`
	}
	app, c := newApp(t, "routes: {http: [{path: /, handler: {use: team, with: {team: x}}}]}")
	addPrefixRule(c)
	c.Register("team", func(teamOptions) handler.Handler { return failing(nil) })
	_, err := app.Check()
	assert.ErrorContains(t, err, "team must start with t-")
}
