package compat_test

import (
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/shallot/shallot/tests/internal/rig"
)

// service is one that was written for a release, built with today's code.
type service struct{ binary, dir string }

type running struct {
	*rig.Server
	log *rig.Log
}

func build(t *testing.T, dir string) service {
	s := service{filepath.Join(t.TempDir(), "service.exe"), filepath.Join(rig.Checkout(t), "tests/compat/testdata", dir)}
	// The places of Go routes in the JSON come from the paths in the binary.
	out, err := exec.Command("go", "build", "-trimpath=false", "-o", s.binary, s.dir).CombinedOutput()
	require.NoError(t, err, "it no longer compiles:\n%s", out)
	return s
}

func (s service) command(t *testing.T, args ...string) *exec.Cmd {
	cmd := exec.CommandContext(t.Context(), s.binary, args...)
	cmd.Dir = s.dir
	cmd.Env = append(cmd.Environ(), "ADDR=", "REDIS=")
	return cmd
}

func (s service) run(t *testing.T, args ...string) string {
	out, err := s.command(t, args...).CombinedOutput()
	require.NoError(t, err, string(out))
	return string(out)
}

func (s service) serve(t *testing.T, env ...string) running {
	cmd, log := s.command(t, "serve"), new(rig.Log)
	cmd.Env, cmd.Stderr = append(append(cmd.Env, "ADDR=127.0.0.1:0"), env...), log
	require.NoError(t, cmd.Start())
	t.Cleanup(func() { _ = cmd.Wait() }) // the test's context has ended it by then
	log.AwaitText(t, " routes=")
	return running{rig.At(t, regexp.MustCompile(`url=(\S+)`).FindStringSubmatch(log.String())[1]), log}
}

func startRedis(t *testing.T) (addr string) {
	if _, err := exec.LookPath("redis-server"); err != nil {
		require.Empty(t, os.Getenv("CI"), "redis-server is not installed")
		t.Skip("redis-server is not installed")
	}
	free, err := net.Listen("tcp", "127.0.0.1:0")
	require.NoError(t, err)
	require.NoError(t, free.Close())
	host, port, _ := net.SplitHostPort(free.Addr().String())
	cmd, log := exec.CommandContext(t.Context(), "redis-server", "--bind", host, "--port", port, "--save", "", "--dir", t.TempDir()), new(rig.Log)
	cmd.Stdout = log
	require.NoError(t, cmd.Start())
	t.Cleanup(func() { _ = cmd.Wait() })
	log.AwaitText(t, "Ready to accept")
	return free.Addr().String()
}
