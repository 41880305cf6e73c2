package config_test

import (
	"testing"
	"testing/fstest"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/shallot/shallot/config"
	"github.com/shallot/shallot/internal/inside"
)

func TestAFolderThatSeemsMeantAsConfigurationIsWarnedOf(t *testing.T) {
	for file, warnings := range map[string]int{
		"conf/routes/api.yaml": 1, "conf/autoload/middlewares.yaml": 1, "conf/routes/index.html": 0, "conf/public/openapi.yaml": 0,
	} {
		cfg, err := config.LoadFS(fstest.MapFS{file: {}}, "conf")
		require.NoError(t, err)
		assert.Len(t, inside.Of(cfg).Faults.Warnings(), warnings, file)
	}
}
