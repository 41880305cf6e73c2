package builtins_test

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/shallot/shallot/cmd/cli"
	"github.com/shallot/shallot/config"
	"github.com/shallot/shallot/core"
)

func TestARateLimitThatMayUseRedisIsInTheOpenAPIDocument(t *testing.T) {
	cfg, err := config.Parse("test.yaml", []byte(oneRoute+global("rate-limit")))
	require.NoError(t, err)
	var out strings.Builder
	require.Zero(t, cli.Run(t.Context(), core.New(cfg, builtins()), []string{"openapi"}, &out, &out), out.String())
	assert.Contains(t, out.String(), "The rate limit has been reached.")
}
