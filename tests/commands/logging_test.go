package commands_test

import (
	"context"
	"encoding/json"
	"io"
	"log"
	"log/slog"
	"net/http/httptest"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/shallot/shallot/cmd/cli"
	"github.com/shallot/shallot/core"
	"github.com/shallot/shallot/di"
	"github.com/shallot/shallot/handler"
	"github.com/shallot/shallot/pipeline"
	"github.com/shallot/shallot/tests/internal/rig"
)

// logOfServe serves until stderr has the awaited text, and returns all of stderr.
func logOfServe(t *testing.T, c *di.Container, awaited string, flags ...string) string {
	path := write(t, "servers: {http: {addr: '127.0.0.1:0'}}")
	ctx, stop := context.WithCancel(t.Context())
	defer stop()
	stderr, code := new(rig.Log), make(chan int, 1)
	go func() {
		code <- cli.Run(ctx, core.New(nil, c), append([]string{"serve", "-c", path}, flags...), io.Discard, stderr)
	}()
	stderr.AwaitText(t, awaited)
	stop()
	require.Zero(t, rig.Await(t, code), stderr)
	return stderr.String()
}

func TestServeLogsAtTheChosenLevelAndInTheChosenFormat(t *testing.T) {
	assert.NotContains(t, logOfServe(t, container(), "nothing to serve", "--log-level", "WARN"), "INFO")
	for line := range strings.Lines(logOfServe(t, container(), `"msg":"listening"`, "--log-format", "json")) {
		assert.True(t, json.Valid([]byte(line)), line)
	}
	for flag, choices := range map[string]string{"--log-level": "debug, info, warn or error", "--log-format": "text or json"} {
		r := run(t, "serve", flag, "loud")
		assert.Equal(t, 2, r.code)
		assert.Contains(t, r.stderr, choices)
	}
}

func TestLogFlagsThatTheServicesOwnLoggerOverridesAreWarnedOf(t *testing.T) {
	c := container()
	own := rig.NewLog(c)
	logOfServe(t, c, "has its own *slog.Logger", "--log-level", "error")
	assert.Contains(t, own.String(), "listening")
}

func TestTheLoggerThatShallotMakesHasARequestsAttributes(t *testing.T) {
	// logsARequest has a decorator, which serve runs as it starts, log a request of its own.
	logsARequest := func() *di.Container {
		c := container()
		c.Decorate(func(log *slog.Logger) *slog.Logger {
			pipeline.ToHandler(handler.Func(func(req *handler.Request) (handler.Response, error) {
				req.SetLogAttr("tenant", "acme")
				log.InfoContext(req.Context(), "mine")
				return handler.Empty(204), nil
			})).ServeHTTP(httptest.NewRecorder(), httptest.NewRequest("GET", "/", nil))
			return log
		})
		return c
	}
	assert.Contains(t, logOfServe(t, logsARequest(), "listening"), "msg=mine tenant=acme\n")
	assert.Contains(t, logOfServe(t, logsARequest(), "listening", "--log-format", "json"), `"msg":"mine","tenant":"acme"}`)

	out := new(rig.Log)
	defer log.SetOutput(log.Writer())
	log.SetOutput(out)
	_, err := di.Resolve[*slog.Logger](logsARequest())
	require.NoError(t, err)
	assert.Contains(t, out.String(), "INFO mine tenant=acme\n", "without serve, it is slog's default")
}
