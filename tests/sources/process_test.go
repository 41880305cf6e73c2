//go:build unix

package sources_test

import (
	"context"
	"fmt"
	"os"
	"os/exec"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/shallot/shallot/cmd/cli"
	"github.com/shallot/shallot/tests/internal/rig"
)

// TestAsAProcess is the service that spawn runs.
func TestAsAProcess(t *testing.T) {
	args := os.Getenv("SERVICE_ARGS")
	if args == "" {
		t.Skip("other tests run it")
	}
	app, c := service("app.yaml")
	c.Provide(func() (*store, func()) { return &store{events: new([]string)}, func() { fmt.Println("closed") } })
	cli.Command(app, "wait", "", func(ctx context.Context, _ *store, args []string) error {
		fmt.Println("waiting")
		if <-ctx.Done(); len(args) > 0 {
			fmt.Println("going on")
			time.Sleep(time.Hour)
		}
		return ctx.Err()
	})
	os.Exit(cli.Run(context.Background(), app, strings.Fields(args), os.Stdout, os.Stderr))
}

func spawn(t *testing.T, args string) (*exec.Cmd, *rig.Log) {
	self, err := os.Executable()
	require.NoError(t, err)
	cmd, log := exec.CommandContext(t.Context(), self, "-test.run=^TestAsAProcess$"), new(rig.Log)
	cmd.Env, cmd.Stdout, cmd.Stderr = append(os.Environ(), "SERVICE_ARGS="+args), log, log
	require.NoError(t, cmd.Start())
	t.Cleanup(func() { _ = cmd.Wait() })
	return cmd, log
}

func TestACommandStopsOnCtrlC(t *testing.T) {
	files{"app.yaml": saying("hi")}.enter(t)
	cmd, log := spawn(t, "wait")
	log.AwaitText(t, "waiting")
	require.NoError(t, cmd.Process.Signal(os.Interrupt))
	require.EqualError(t, cmd.Wait(), "exit status 1")
	assert.Equal(t, "waiting\nclosed\nwait: context canceled\n", log.String())

	cmd, log = spawn(t, "wait stubbornly")
	for _, text := range []string{"waiting", "going on"} {
		log.AwaitText(t, text)
		require.NoError(t, cmd.Process.Signal(os.Interrupt))
	}
	require.EqualError(t, cmd.Wait(), "exit status 1")
	assert.Contains(t, log.String(), "closed\nwait: stopped by a second signal")
}

func TestWatchFollowsTheEnvironmentSecretsAndVariables(t *testing.T) {
	files{"app.yaml": saying("base"), "env/live.yaml": replying("'1 ${file:secret} ${WORD}'"), "env/secret": "1", "vars": "WORD=1"}.enter(t)
	_, log := spawn(t, "serve --watch --env live --env-file vars")
	log.AwaitText(t, "routes=1")
	server := rig.At(t, regexp.MustCompile(`url=(\S+)`).FindStringSubmatch(log.String())[1])
	await := func(change files, want string) {
		change.write(t)
		require.Eventually(t, func() bool { return server.Get("/").Body == want }, rig.Patience, 20*time.Millisecond, "%s\n%s", want, log)
	}
	await(nil, "1 1 1")
	await(files{"env/secret": "2"}, "1 2 1")
	await(files{"vars": "WORD=2"}, "1 2 2")
	files{"env/live.yaml": replying("'2 ${file:to-come} ${WORD}'")}.write(t)
	log.AwaitText(t, "reload refused")
	await(nil, "1 2 2")
	await(files{"env/to-come": "3"}, "2 3 2")
}
