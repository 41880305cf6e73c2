package proofs_test

import (
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/shallot/shallot/config"
	"github.com/shallot/shallot/core"
	"github.com/shallot/shallot/di"
	"github.com/shallot/shallot/handler"
	"github.com/shallot/shallot/middleware"
	"github.com/shallot/shallot/pipeline"
	"github.com/shallot/shallot/tests/internal/golden"
)

var update = golden.Flag()

func pass(req *handler.Request, next handler.Handler) (handler.Response, error) {
	return next.Handle(req)
}

func answer(*handler.Request) (handler.Response, error) { return handler.Empty(204), nil }

// container has the built-ins, and a component with each kind of contract.
func container() *di.Container {
	c := di.New()
	middleware.Register(c)
	user := pipeline.Keys{handler.NewKey[string]("user")}
	provides, requires := di.Declare(pipeline.Contract{Provides: user}), di.Declare(pipeline.Contract{Requires: user})
	hook := func(*pipeline.HookCall) error { return nil }
	c.Register("auth", pass, provides)
	registerChecked(c, user)
	c.Register("quota", pass, requires)
	c.Register("profile", answer, requires)
	c.Register("sign-in", hook, provides)
	c.Register("greet", hook, requires)
	c.Register("impostor", pass, di.Declare(pipeline.Contract{Provides: pipeline.Keys{handler.NewKey[string]("user")}}))
	c.Register("session", pass, di.Declare(pipeline.Contract{Before: []string{"auth"}, After: []string{"request-id"}}))
	return c
}

// Each file starts with a comment on what it shows. Its verdict is in NAME.txt.
func TestMessages(t *testing.T) {
	t.Chdir("testdata")
	files, err := filepath.Glob("*.yaml")
	require.NoError(t, err)
	require.NotEmpty(t, files)
	for _, file := range files {
		name := strings.TrimSuffix(file, ".yaml")
		t.Run(name, func(t *testing.T) {
			cfg, _ := config.Load(file)
			warnings, err := core.New(cfg, container()).Check()
			verdict := strings.Join(append([]string{"passes"}, warnings...), "\nwarning: ")
			if err != nil {
				verdict = err.Error()
			}
			require.Equal(t, strings.HasPrefix(name, "refused-"), err != nil, verdict)
			golden.Equal(t, name+".txt", verdict+"\n", *update)
		})
	}
}
