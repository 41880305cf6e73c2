package jobs_test

import (
	"encoding/json"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/shallot/shallot/cmd/cli"
	"github.com/shallot/shallot/core"
	"github.com/shallot/shallot/di"
	"github.com/shallot/shallot/tests/controllers/jobs"
	"github.com/shallot/shallot/tests/internal/rig"
)

func newApp(t *testing.T, c *di.Container) *core.App {
	app := core.New(rig.Config(t, "servers: {http: {addr: '127.0.0.1:0'}}\nsettings: {db: {dsn: x, pool: 3}}"), c)
	app.Strict()
	jobs.RegisterAnnotations(app)
	return app
}

func TestDirectivesDeclareSettingsAndWorkers(t *testing.T) {
	c := di.New()
	log, app := rig.NewLog(c), newApp(t, c)
	store, err := di.Resolve[*jobs.Store](c)
	require.NoError(t, err)
	done := make(chan error)
	go func() { done <- app.Run(t.Context()) }()
	_, err = app.Addr(t.Context(), "http")
	require.NoError(t, err)
	assert.Equal(t, []int{3, 3}, []int{<-store.Sweeps, <-store.Sweeps})
	require.NoError(t, app.Shutdown(t.Context()))
	require.NoError(t, <-done)
	for _, name := range []string{"cleanup", "jobs.Idle", "jobs.once"} {
		assert.Equal(t, 1, strings.Count(log.String(), `"worker started" worker=`+name), name)
	}
	_, open := <-store.Sweeps
	assert.False(t, open)
}

func TestTheSchemaHasTheSettings(t *testing.T) {
	var out strings.Builder
	require.Zero(t, cli.Run(t.Context(), newApp(t, nil), []string{"schema", "settings.yaml"}, &out, &out), out.String())
	var schema struct {
		Properties map[string]struct {
			Ref string `json:"$ref"`
		}
		AdditionalProperties any
		Definitions          map[string]struct{ Properties map[string]map[string]any }
	}
	require.NoError(t, json.Unmarshal([]byte(out.String()), &schema))
	assert.Equal(t, false, schema.AdditionalProperties)
	assert.Equal(t, "#/definitions/jobs.DB", schema.Properties["db"].Ref)
	assert.EqualValues(t, 10, schema.Definitions["jobs.DB"].Properties["pool"]["default"])
	assert.Equal(t, "Where the database is.", schema.Definitions["jobs.DB"].Properties["dsn"]["description"])
}

func TestDiffShowsWhichWorkersAReloadWouldReplace(t *testing.T) {
	args := []string{"diff"}
	for _, yaml := range []string{"settings: {db: {dsn: hunter22}}", "settings: {db: {dsn: hunter22}}\nworkers: {use: cleanup, with: {every: 5m}}"} {
		args = append(args, filepath.Join(t.TempDir(), "c.yaml"))
		require.NoError(t, os.WriteFile(args[len(args)-1], []byte(yaml), 0o600))
	}
	var out strings.Builder
	assert.Equal(t, 1, cli.Run(t.Context(), newApp(t, nil), args, &out, &out))
	assert.Equal(t, "~ changed worker cleanup: every 1h0m0s → 5m0s\n", out.String())
}

func TestADirectiveDeclaresACommand(t *testing.T) {
	var out strings.Builder
	run := func(args ...string) int { return cli.Run(t.Context(), newApp(t, nil), args, &out, &out) }
	assert.Equal(t, []int{0, 1, 0}, []int{run("migrate"), run("migrate", "sideways"), run("--help")})
	assert.Regexp(t, `(?s)^migrate: there is no step "sideways"\n.*migrate +Brings the database up to date\n`, out.String())
}
