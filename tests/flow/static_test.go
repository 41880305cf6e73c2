package flow

import (
	"archive/zip"
	"bytes"
	"io/fs"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"testing/fstest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/shallot/shallot/config"
	"github.com/shallot/shallot/core"
	"github.com/shallot/shallot/handler"
	"github.com/shallot/shallot/middleware"
	"github.com/shallot/shallot/pipeline"
	"github.com/shallot/shallot/tests/internal/rig"
)

// sites runs test with dir at /s in each of the ways to serve it. keys are more
// options in YAML, and files has the same for Go.
func sites(t *testing.T, dir, keys string, files core.Files, test func(*testing.T, *rig.Server)) {
	files.Dir = dir
	mount := newService(t, "")
	mount.Static("/s", files)
	for name, s := range map[string]*service{
		"mount from Go":   mount,
		"mount from YAML": newService(t, `servers: {http: {static: [{prefix: /s, dir: "`+dir+`", `+keys+`}]}}`),
		"handler":         newService(t, `routes: {http: [{path: /s/*, handler: {use: static, with: {dir: "`+dir+`", `+keys+`}}}]}`),
	} {
		t.Run(name, func(t *testing.T) { test(t, rig.Serve(t, s.app)) })
	}
}

func TestFilesIndexesAndDirectories(t *testing.T) {
	dir := tree(t, "index.html", "home", "app.css", "css", "a b%é.txt", "odd", "empty.txt", "", "docs/index.html", "docs", "bare/x.txt", "x")
	sites(t, dir, "", core.Files{}, func(t *testing.T, server *rig.Server) {
		for path, body := range map[string]string{
			"/s/": "home", "/s/index.html": "home", "/s/app.css": "css", "/s/a%20b%25%C3%A9.txt": "odd", "/s/empty.txt": "", "/s/docs/": "docs",
		} {
			reply := server.Get(path)
			assert.Equal(t, 200, reply.Status, path)
			assert.Equal(t, body, reply.Body, path)
		}
		assert.Equal(t, "text/css; charset=utf-8", server.Get("/s/app.css").Header.Get("Content-Type"))
		assert.Equal(t, "3", server.Do("HEAD", "/s/app.css", nil).Header.Get("Content-Length"))
		assert.Equal(t, "/s/", server.Get("/s").Header.Get("Location"))
		assert.Equal(t, "/s/docs/?q=1", server.Get("/s/docs?q=1").Header.Get("Location"))
		assert.Equal(t, "GET, HEAD", server.Do("POST", "/s/app.css", nil).Header.Get("Allow"))
		for _, path := range []string{"/s/bare/", "/s/bare", "/s/none", "/s/app.css/", "/s/app.css/x", "/sapp.css", "/s/a%00", "/s/%ff", "/s/" + strings.Repeat("a", 300)} {
			assert.Equal(t, 404, server.Get(path).Status, path)
		}
	})
}

func TestAnEmptyIndexListIsTheDefault(t *testing.T) {
	sites(t, tree(t, "index.html", "home"), "index: []", core.Files{Index: []string{}}, func(t *testing.T, server *rig.Server) {
		assert.Equal(t, "home", server.Get("/s/").Body)
	})
}

func zipped(t *testing.T, files fs.FS) fs.FS {
	var archive bytes.Buffer
	w := zip.NewWriter(&archive)
	require.NoError(t, w.AddFS(files))
	require.NoError(t, w.Close())
	r, err := zip.NewReader(bytes.NewReader(archive.Bytes()), int64(archive.Len()))
	require.NoError(t, err)
	return r
}

func TestRangesAndConditionsWorkOnEveryKindOfFileSystem(t *testing.T) {
	const content = "0123456789"
	dir := tree(t, "digits", content)
	for name, files := range map[string]core.Files{
		"a directory":                {Dir: dir},
		"without times, as embedded": {FS: fstest.MapFS{"digits": {Data: []byte(content)}}},
		"without seeking, as zipped": {FS: zipped(t, os.DirFS(dir))},
	} {
		t.Run(name, func(t *testing.T) {
			s := newService(t, "")
			s.Static("/mount", files)
			s.Get("/handler/*", core.Ref("static", core.With(middleware.StaticOptions{Dir: config.Path(files.Dir), FS: files.FS})))
			server := s.serve()
			for _, path := range []string{"/mount/digits", "/handler/digits"} {
				whole := server.Get(path)
				assert.Equal(t, content, whole.Body)
				assert.Equal(t, "text/plain; charset=utf-8", whole.Header.Get("Content-Type"))
				tag := whole.Header.Get("Etag")
				for _, c := range []struct {
					headers []string
					status  int
					body    string
				}{
					{[]string{"Range", "bytes=2-4"}, 206, "234"},
					{[]string{"Range", "bytes=-2"}, 206, "89"},
					{[]string{"Range", "bytes=0-1,4-5"}, 200, content},
					{[]string{"Range", "bytes=7-", "If-Range", tag}, 206, "789"},
					{[]string{"Range", "bytes=7-", "If-Range", `"stale"`}, 200, content},
					{[]string{"If-None-Match", tag}, 304, ""},
					{[]string{"If-None-Match", `"stale"`}, 200, content},
				} {
					reply := server.Get(path, c.headers...)
					assert.Equal(t, c.status, reply.Status, c.headers)
					assert.Equal(t, c.body, reply.Body, c.headers)
				}
				past := server.Get(path, "Range", "bytes=10-")
				assert.Equal(t, 416, past.Status)
				assert.Equal(t, "bytes */10", past.Header.Get("Content-Range"))
				assert.Equal(t, 412, server.Get(path, "If-Match", `"stale"`).Status)
				if files.Dir != "" {
					assert.Equal(t, 304, server.Get(path, "If-Modified-Since", whole.Header.Get("Last-Modified")).Status)
				}
			}
		})
	}
}

func TestAFileWithoutATimeIsTaggedByItsContent(t *testing.T) {
	s := newService(t, "")
	s.Static("/", core.Files{FS: fstest.MapFS{"old": {Data: []byte("v1")}, "new": {Data: []byte("v2")}}})
	server := s.serve()
	assert.Equal(t, "v2", server.Get("/new", "If-None-Match", server.Get("/old").Header.Get("Etag")).Body)
}

func TestDotfilesAndListingsNeedAskingFor(t *testing.T) {
	dir := tree(t, ".env", "x", ".git/config", "x", "a/.hidden", "x", "a/<b>.txt", "x", ".well-known/security.txt", "x", ".well-known/.key", "x")
	hidden := []string{"/s/.env", "/s/%2eenv", "/s/.git/config", "/s/a/.hidden", "/s/.well-known/.key"}
	sites(t, dir, "listing: true", core.Files{Listing: true}, func(t *testing.T, server *rig.Server) {
		for _, path := range append(hidden, "/s/.git/") {
			assert.Equal(t, 404, server.Get(path).Status, path)
		}
		assert.Equal(t, 200, server.Get("/s/.well-known/security.txt").Status)
		listing := server.Get("/s/a/").Body
		assert.Contains(t, listing, `<a href="./%3Cb%3E.txt">&lt;b&gt;.txt</a>`)
		assert.NotContains(t, listing, "hidden")
	})
	sites(t, dir, "dotfiles: true", core.Files{Dotfiles: true}, func(t *testing.T, server *rig.Server) {
		for _, path := range hidden {
			assert.Equal(t, 200, server.Get(path).Status, path)
		}
		assert.Equal(t, 404, server.Get("/s/a/").Status)
	})
}

func TestAFallbackServesASinglePageApp(t *testing.T) {
	dir := tree(t, "app.html", "app", "main.js", "js", "docs/start.html", "start")
	files := core.Files{Fallback: "app.html", Index: []string{"none.html", "start.html"}}
	sites(t, dir, "fallback: app.html, index: [none.html, start.html]", files, func(t *testing.T, server *rig.Server) {
		for path, body := range map[string]string{"/s/users/7": "app", "/s/": "app", "/s/main.js": "js", "/s/docs/": "start"} {
			assert.Equal(t, body, server.Get(path).Body, path)
		}
		assert.Equal(t, 404, server.Get("/other").Status)
	})
}

func TestNothingOutsideTheRootIsReachable(t *testing.T) {
	parent := tree(t, "secret.txt", "secret", "public/open.txt", "open", "public/sub/x", "")
	dir := filepath.Join(parent, "public")
	for link, target := range map[string]string{
		"relative": "../secret.txt", "absolute": filepath.Join(parent, "secret.txt"), "up": "..", "loop": "loop",
		"sub/index.html": "../../secret.txt", "inside": "open.txt",
	} {
		require.NoError(t, os.Symlink(target, filepath.Join(dir, link)))
	}
	test := func(t *testing.T, server *rig.Server) {
		assert.Equal(t, "open", server.Get("/s/inside").Body)
		for _, path := range []string{"relative", "absolute", "up/secret.txt", "up/", "loop", "sub/index.html", "a%00", strings.Repeat("a", 300)} {
			assert.Equal(t, 404, server.Get("/s/"+path).Status, path)
		}
		for _, path := range []string{"", "sub/", "../secret.txt", "%2e%2e/secret.txt", "..%2fsecret.txt", "..%5csecret.txt", "%2f" + parent + "/secret.txt"} {
			body := server.Get("/s/" + path).Body
			assert.NotContains(t, body, "secret", path)
			assert.NotContains(t, body, "relative", path)
		}
	}
	sites(t, dir, "listing: true", core.Files{Listing: true}, test)
	t.Run("handler.File", func(t *testing.T) {
		root, err := os.OpenRoot(dir)
		require.NoError(t, err)
		defer func() { _ = root.Close() }()
		s := newService(t, "")
		s.Get("/s/*", handler.Func(func(req *handler.Request) (handler.Response, error) {
			return handler.File(req, root.FS(), req.Param("*"))
		}))
		test(t, s.serve())
	})
}

func TestAFileWinsOverARouteAndARouteOverAnIndex(t *testing.T) {
	s := newService(t, "")
	s.Static("/", core.Files{Dir: tree(t, "both", "file", "dir/index.html", "index", "free/index.html", "index", "app.html", "fallback"), Fallback: "app.html"})
	s.Use(mark("layer"))
	s.Hook("/*", pipeline.BeforeServe, marker("hook"))
	for _, path := range []string{"/both", "/dir/", "/api"} {
		s.Handle("GET,POST", path, text("route"))
	}
	server := s.serve()

	for path, want := range map[string]string{
		"/both": "file: hook", "/free/": "index: hook", "/none": "fallback: hook",
		"/dir/": "route: hook layer handler", "/api": "route: hook layer handler",
	} {
		reply := server.Get(path)
		assert.Equal(t, want, reply.Body+": "+trace(reply), path)
	}
	assert.Equal(t, "route", server.Do("POST", "/both", nil).Body)
}

func TestCheckReportsMountsThatMiddlewareCannotGuard(t *testing.T) {
	check := func(yaml string) (string, error) {
		s := newService(t, `servers: {http: {static: [{prefix: /admin/files, dir: "`+tree(t, "a.txt", "")+"\"}]}}\n"+yaml)
		warnings, err := s.app.Check()
		return strings.Join(warnings, "\n"), err
	}
	warnings, err := check("middlewares: {http: [{use: request-id, match: /*}]}")
	require.NoError(t, err)
	assert.Empty(t, warnings)
	warnings, _ = check("middlewares: {http: [{use: request-id, match: /admin/*}]}")
	assert.Contains(t, warnings, "middleware doesn't run for mounts")
	warnings, _ = check("routes: {http: [{path: /admin/files/a.txt, handler: echo}]}")
	assert.Contains(t, warnings, "the file /admin/files/a.txt wins over the route")
	_, err = check("policies: {http: [{match: /admin/*, require: [request-id]}]}")
	assert.ErrorContains(t, err, "under the policy for /admin/*")

	_, err = newService(t, "servers: {http: {static: [{dir: absent}]}}").app.Check()
	assert.ErrorContains(t, err, "absent")
}

func TestADirectoryMayBeReplacedWhileServing(t *testing.T) {
	parent := tree(t, "live/v.txt", "old", "next/v.txt", "newer")
	s := newService(t, "")
	s.Static("/", core.Files{Dir: filepath.Join(parent, "live")})
	server := s.serve()
	tag := server.Get("/v.txt").Header.Get("Etag")
	require.NoError(t, os.RemoveAll(filepath.Join(parent, "live")))
	assert.Equal(t, 404, server.Get("/v.txt").Status)
	require.NoError(t, os.Rename(filepath.Join(parent, "next"), filepath.Join(parent, "live")))
	assert.Equal(t, "newer", server.Get("/v.txt", "If-None-Match", tag).Body)
}

func TestATwoGigabyteDownloadTakesConstantMemory(t *testing.T) {
	const size = 2<<30 + 1 // past what an int32 holds
	dir := tree(t, "huge.bin", "")
	require.NoError(t, os.Truncate(filepath.Join(dir, "huge.bin"), size))
	done := make(chan handler.Completion, 3)
	s := newService(t, "middlewares: {http: [etag, compress, envelope, timeout]}")
	s.Get("/*", core.Ref("static", core.With(map[string]any{"dir": dir})))
	s.Hook("/*", pipeline.AfterOutput, hook(func(c *call) error { done <- c.Completion(); return nil }))
	server := s.serve()
	sink, err := os.OpenFile(os.DevNull, os.O_WRONLY, 0)
	require.NoError(t, err)
	defer func() { _ = sink.Close() }()

	// A raw connection lets the kernel discard the bytes, unseen by the race detector.
	conn := server.Dial()
	require.NoError(t, conn.SetDeadline(time.Now().Add(10*rig.Patience)))
	extra := rig.ExtraHeap(func() {
		conn.Send("GET /huge.bin HTTP/1.1\r\nHost: x\r\nAccept-Encoding: gzip\r\nConnection: close\r\n\r\n")
		_, err := http.ReadResponse(conn.In, nil) //nolint:bodyclose // The body is read below.
		require.NoError(t, err)
		received, err := sink.ReadFrom(conn.Conn)
		require.NoError(t, err)
		assert.EqualValues(t, size, received+int64(conn.In.Buffered()))
	})
	t.Logf("%d KiB of extra heap", extra>>10)
	assert.Less(t, extra, int64(4<<20))
	assert.EqualValues(t, size, rig.Await(t, done).Size)
	assert.Equal(t, "\x00", server.Get("/huge.bin", "Range", "bytes=2147483648-").Body)
	rig.Await(t, done)

	require.NoError(t, server.Open("/huge.bin").Body.Close())
	assert.Less(t, rig.Await(t, done).Size, int64(size))
	assert.NotContains(t, s.log.String(), "ERROR", "a client that leaves is no fault of the server's")
}
