package flow

import (
	"cmp"
	"os"
	"path/filepath"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/shallot/shallot/core"
	"github.com/shallot/shallot/tests/internal/rig"
)

func TestAFallbackPageAnswersOnlyWhatMayBeANavigation(t *testing.T) {
	const browser = "text/html,application/xhtml+xml,*/*;q=0.8"
	sites(t, tree(t, "app.html", "app"), "fallback: app.html", core.Files{Fallback: "app.html"}, func(t *testing.T, server *rig.Server) {
		for _, c := range []struct {
			path, accept, destination string
			status                    int
		}{
			{"/s/users/7", browser, "document", 200},
			{"/s/files/report.pdf", browser, "", 200},
			{"/s/users/7", browser, "empty", 200}, // through a service worker
			{"/s/users/7", "*/*", "iframe", 200},
			{"/s/users/ann.lee", "*/*", "", 200},
			{"/s/users/ann@example.com", "", "", 200},
			{"/s/old.html", "*/*", "", 200},
			{"/s/assets/a.js", "*/*", "script", 404},
			{"/s/assets/a.js", "*/*", "", 404},
			{"/s/assets/a.css", "text/css,*/*;q=0.1", "", 404},
			{"/s/avatars/7", "image/webp,*/*;q=0.8", "image", 404},
			{"/s/api/users", "*/*", "empty", 404},
			{"/s/api/users", "application/json, text/plain, */*", "", 404},
			{"/s/api/users", "application/json, text/html;q=0", "", 404},
		} {
			reply := server.Get(c.path, "Accept", c.accept, "Sec-Fetch-Dest", c.destination)
			assert.Equal(t, c.status, reply.Status, c)
			assert.Contains(t, reply.Header["Vary"], "Accept, Sec-Fetch-Dest", c)
		}
	})
}

func TestAFallbackThatIsNoPageAnswersEveryRequest(t *testing.T) {
	sites(t, tree(t, "none.png", "png"), "fallback: none.png", core.Files{Fallback: "none.png"}, func(t *testing.T, server *rig.Server) {
		assert.Equal(t, "png", server.Get("/s/7.png", "Accept", "image/*", "Sec-Fetch-Dest", "image").Body)
	})
}

func TestPrecompressedCopiesGoToTheClientsThatTakeThem(t *testing.T) {
	dir := tree(t, "a.js", "plain", "a.js.gz", "gzip", "a.js.zst", "zstd", "a.js.br", "br", "b.js", "plain", "lone.js.gz", "gzip",
		"index.html", "plain", "index.html.gz", "gzip", "untyped", "<html>", "untyped.gz", "gzip")
	for _, name := range []string{"a.js.gz", "a.js.zst"} { // of one size, too
		require.NoError(t, os.Chtimes(filepath.Join(dir, name), time.Time{}, time.Unix(1e9, 0)))
	}
	const accept = "Accept-Encoding"
	sites(t, dir, "precompressed: true", core.Files{Precompressed: true}, func(t *testing.T, server *rig.Server) {
		tags := map[string]bool{}
		for accepted, want := range map[string]string{
			"": "", "deflate": "", "GZIP": "gzip", "gzip, zstd": "zstd", "gzip, deflate, br, zstd": "br",
			"br;q=0.5, gzip": "gzip", "*, br;q=0": "zstd", "gzip;q=0": "", "identity, gzip;q=0.5": "",
		} {
			reply := server.Get("/s/a.js", accept, accepted)
			assert.Equal(t, want, reply.Header.Get("Content-Encoding"), accepted)
			assert.Equal(t, cmp.Or(want, "plain"), reply.Body, accepted)
			assert.Equal(t, "text/javascript; charset=utf-8", reply.Header.Get("Content-Type"), accepted)
			tags[reply.Header.Get("Etag")] = true
			again := server.Get("/s/a.js", accept, accepted, "If-None-Match", reply.Header.Get("Etag"))
			assert.Equal(t, 304, again.Status, accepted)
			assert.Equal(t, []string{accept, accept}, append(reply.Header["Vary"], again.Header["Vary"]...), accepted)
		}
		assert.Len(t, tags, 4)
		assert.Equal(t, "plain", server.Get("/s/b.js", accept, "gzip").Body)
		assert.Equal(t, "gzip", server.Get("/s/", accept, "gzip").Body)
		assert.Equal(t, "zi", server.Get("/s/a.js", accept, "gzip", "Range", "bytes=1-2").Body)
		assert.Equal(t, "text/html; charset=utf-8", server.Get("/s/untyped", accept, "gzip").Header.Get("Content-Type"))
		assert.Equal(t, 404, server.Get("/s/lone.js", accept, "gzip").Status)
		assert.NotContains(t, server.Get("/s/a.js.gz", accept, "gzip").Header, "Content-Encoding")
		assert.NotContains(t, server.Get("/s/a.js", accept, "gzip", "Range", "bytes=9-").Header, "Content-Encoding")
	})
	sites(t, dir, "", core.Files{}, func(t *testing.T, server *rig.Server) {
		assert.Equal(t, "plain", server.Get("/s/a.js", accept, "gzip").Body)
	})
}

func TestALinkToTheDirectoryMayBeRepointedWhileServing(t *testing.T) {
	parent := tree(t, "1/v.txt", "old", "2/v.txt", "new")
	current := filepath.Join(parent, "current")
	require.NoError(t, os.Symlink("1", current))
	s := newService(t, "")
	s.Static("/", core.Files{Dir: current})
	server := s.serve()
	assert.Equal(t, "old", server.Get("/v.txt").Body)
	require.NoError(t, os.Remove(current))
	require.NoError(t, os.Symlink("2", current))
	assert.Equal(t, "new", server.Get("/v.txt").Body)
}
