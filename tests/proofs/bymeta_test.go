package proofs_test

import (
	"encoding/json"
	"net/http"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/shallot/shallot/config"
	"github.com/shallot/shallot/core"
	"github.com/shallot/shallot/di"
	"github.com/shallot/shallot/handler"
	"github.com/shallot/shallot/tests/internal/rig"
)

// unguardedWithMeta runs s unchecked. It returns a request that its policy is for, and
// that reached a route with a permission without the guard. ok is false if s can't run.
func unguardedWithMeta(t *testing.T, s service, requests []*http.Request) (found string, ok bool) {

	o := &observer{service: s}
	c := o.container("")
	c.Register("note", func(req *handler.Request, next handler.Handler) (handler.Response, error) {
		before := o.unguarded
		res, err := next.Handle(req)
		if req.Route().Meta("permission") == "" {
			o.unguarded = before
		}
		return res, err
	})
	app := core.New(rig.Config(t, s.text(false)), c)
	app.Router("http").Use(core.Use("note", core.Priority(100)))
	h, err := app.Handler("http")
	if err != nil {
		require.ErrorContains(t, err, "matches the same requests")
		return "", false
	}
	for _, r := range requests {
		h.ServeHTTP(discard{}, r)
	}
	require.NoError(t, app.Shutdown(t.Context()))
	return o.unguarded, true
}

func TestAPolicyByMetadataAgreesWithBruteForce(t *testing.T) {
	t.Parallel()
	requests, passed, refused := everyRequest(), 0, 0
	for seed := range uint64(*plans / 4) {
		s := randomService(seed)
		var file map[string]map[string]any
		require.NoError(t, json.Unmarshal([]byte(s.text(true)), &file))
		policy := file["policies"]["http"].([]any)[0].(entry)
		if policy["meta"] = "permission"; seed%2 == 0 {
			delete(policy, "match")
			s.policy.paths = regexp.MustCompile("")
		}
		text, err := json.Marshal(file)
		require.NoError(t, err)

		found, ok := unguardedWithMeta(t, s, s.relevant(requests))
		if !ok {
			continue
		}
		if _, err = core.New(rig.Config(t, string(text)), new(observer).container("")).Check(); err == nil {
			passed += min(strings.Count(string(text), `"permission":`), 1)
			assert.Empty(t, found, "seed %d passes, but this request breaks its policy\n%s", seed, text)
			continue
		}
		refused++
		assert.ErrorContains(t, err, `requires "guard"`, "seed %d", seed)
		for try := 0; found == "" && try < 2; try++ {
			found, _ = unguardedWithMeta(t, s, requests)
			slices.Reverse(s.routes) // where only registration decides between two routes, either may win
		}
		assert.NotEmpty(t, found, "seed %d is refused, but no request breaks it\n%v\n%s", seed, err, text)
	}
	t.Logf("%d plans pass and %d are refused", passed, refused)
	assert.Greater(t, min(passed, refused), *plans/40, "too few plans of one kind for the comparison to mean much")
}

func permits() *di.Container {
	c := di.New()
	c.Register("permit", pass)
	c.Register("plain", answer)
	return c
}

func TestWhatIsSaidOfAPolicyByMetadata(t *testing.T) {
	const (
		guarded = "{path: /a, handler: plain, meta: {permission: read}, middleware: [permit]}"
		open    = "{path: /b, handler: plain}"
	)
	for _, tc := range []struct{ policy, routes, want string }{
		{"meta: permission", guarded + ", " + open, ""},
		{"meta: permission", "{path: /b, handler: plain, meta: {permission: read}}", `the policy for /* with meta permission at test.yaml:1 requires "permit"`},
		{"meta: permission", guarded + `, {meta: {permission: read}, routes: [{path: /b, handler: plain, meta: {permission: ""}}]}`, ""},
		{"meta: permission", open, "the policy for /* with meta permission guards no route"},
		{"meta: permission", guarded + ", {path: /b, handler: plain, meta: {permision: read}}", `has the metadata "permision", but the policy at test.yaml:1 goes by "permission"`},
		{"meta: permission, except: [/b]", guarded + ", " + open, `except: /b doesn't have the metadata "permission"`},
		{`meta: ""`, open, "meta is empty"},
		{"match: /*, meta: ", guarded, "meta has no value"},
		{"meta: permission, match: ", guarded, "match has no value"},
		{"meta: {permission: read}", guarded, "meta: want"},
	} {
		cfg, _ := config.Parse("test.yaml", []byte("policies: {http: [{require: [permit], "+tc.policy+"}]}\nroutes: {http: ["+tc.routes+"]}"))
		said, err := core.New(cfg, permits()).Check()
		if err != nil {
			said = append(said, err.Error())
		}
		if tc.want == "" {
			assert.Empty(t, said, tc)
		}
		assert.Contains(t, strings.Join(said, "\n"), tc.want, tc)
	}
}

func TestAPolicyByMetadataBearsOnlyOnMountsInGroupsThatHaveIt(t *testing.T) {
	dir := t.TempDir()
	require.NoError(t, os.WriteFile(filepath.Join(dir, "a.txt"), []byte("a file"), 0o600))
	newApp := func() *core.App {
		app := core.New(rig.Config(t, "servers: {http: {addr: 127.0.0.1:0, static: [{dir: "+strconv.Quote(dir)+"}]}}"), permits())
		app.Router("http").Enforce(core.Policy{Meta: "permission", Require: []string{"permit"}})
		app.Router("http").Get("/a", core.Ref("plain"), core.Meta("permission", "read"), core.Use("permit"))
		return app
	}
	assert.Equal(t, "a file", rig.Serve(t, newApp()).Get("/a.txt").Body)

	app := newApp()
	app.Router("http").Group("/private", core.Meta("permission", "read")).Static("/", core.Files{Dir: dir})
	_, err := app.Check()
	assert.ErrorContains(t, err, "the mount /private serves paths under the policy for /* with meta permission")
}
