package builtins_test

import (
	"strconv"
	"testing"
	"testing/fstest"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/shallot/shallot/config"
	"github.com/shallot/shallot/core"
	"github.com/shallot/shallot/di"
	"github.com/shallot/shallot/handler"
	"github.com/shallot/shallot/tests/internal/rig"
)

type editionOptions struct {
	Word    string `yaml:"word"`
	edition int
}

func (o *editionOptions) SetEdition(n int) { o.edition = n }

// editionOf returns the edition that a component's options are told of.
func editionOf(t *testing.T, cfg *config.Config, fromGo int) (tell func() string, app *core.App) {
	c := di.New()
	c.Register("tell", func(o editionOptions) handler.Func { return answer(handler.Text(200, strconv.Itoa(max(o.edition, 1)))) })
	if app = core.New(cfg, c); fromGo != 0 {
		app.Edition(fromGo)
	}
	app.Router("http").Get("/plain", core.Ref("tell"))
	app.Router("http").Get("/given", core.Ref("tell", core.With(editionOptions{Word: "hello"})))
	s := rig.Serve(t, app)
	return func() string { return s.Get("/plain").Body + s.Get("/given").Body }, app
}

func TestTheConfigurationsEditionWinsOverTheProgramsAndMayBeReloaded(t *testing.T) {
	for _, c := range []struct {
		yaml   string
		fromGo int
		want   string
	}{{"{}", 0, "11"}, {"{}", 2, "22"}, {"edition: 2", 0, "22"}, {"edition: 1", 2, "11"}} {
		tell, app := editionOf(t, rig.Config(t, c.yaml), c.fromGo)
		assert.Equal(t, c.want, tell(), c)
		require.NoError(t, app.Reload(rig.Config(t, "edition: 2")))
		assert.Equal(t, "22", tell(), c)
	}
}

func TestADirectoryHasItsEditionInAFile(t *testing.T) {
	cfg, err := config.LoadFS(fstest.MapFS{"c/edition.yaml": {Data: []byte("2\n")}, "c/edition.txt": {Data: []byte("the program's own")}}, "c")
	require.NoError(t, err)
	tell, _ := editionOf(t, cfg, 0)
	assert.Equal(t, "22", tell())

	_, err = config.LoadFS(fstest.MapFS{"c/edition.yaml": {Data: []byte("edition: 2\n")}}, "c")
	assert.ErrorContains(t, err, `this file holds what stands under "edition"`)
}

func TestAnUnknownEditionIsRefused(t *testing.T) {
	for value, want := range map[string]string{
		"3": "test.yaml:1:10: unknown edition 3: this release has the editions 1 to 2", "0": "unknown edition 0", "two": "test.yaml:1:10: ",
	} {
		_, err := check(builtins(), "edition: "+value)
		assert.ErrorContains(t, err, want)
	}
	app := core.New(nil, nil)
	app.Edition(2026)
	_, err := app.Check()
	assert.Regexp(t, `edition_test.go:\d+: unknown edition 2026`, err)
}
