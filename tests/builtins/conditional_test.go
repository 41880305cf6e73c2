package builtins_test

import (
	"io"
	"mime"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"testing/fstest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/shallot/shallot/handler"
	"github.com/shallot/shallot/tests/internal/rig"
)

const ifModifiedSince = "If-Modified-Since"

var longAgo = time.Unix(1e9, 0).UTC()

func filesAt(path string, files fstest.MapFS) setup {
	return route("GET", path+"/*", func(req *handler.Request) (handler.Response, error) {
		return handler.File(req, files, req.Param("*"))
	})
}

func TestContentAnswersEveryMethodAsServeContentDoes(t *testing.T) {
	s := start(t, "", route("ANY", "/content", func(req *handler.Request) (handler.Response, error) {
		return handler.Content(req, "a.txt", longAgo, strings.NewReader("0123456789")), nil
	}))
	standard := rig.ServeHandler(t, http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		http.ServeContent(w, r, "a.txt", longAgo, strings.NewReader("0123456789"))
	}))
	then, before := longAgo.Format(http.TimeFormat), longAgo.Add(-time.Hour).Format(http.TimeFormat)
	for _, method := range []string{"GET", "HEAD", "POST", "PUT", "DELETE"} {
		for _, headers := range [][]string{
			nil, {ifModifiedSince, then}, {ifModifiedSince, before}, {"If-None-Match", "*"}, {"If-None-Match", `"x"`},
			{"If-Unmodified-Since", before}, {"If-Match", "*"}, {"Range", "bytes=2-4"}, {"Range", "bytes=2-4", "If-Range", before},
		} {
			want, got := standard.Do(method, "/content", nil, headers...), s.Do(method, "/content", nil, headers...)
			assert.Equal(t, want.Status, got.Status, "%s %v", method, headers)
			if want.Status < 400 {
				got.Header["Date"] = want.Header["Date"]
				assert.Equal(t, want, got, "%s %v", method, headers)
			}
		}
	}
}

func TestA304ByDateHasTheTagOfThe200(t *testing.T) {
	s := start(t, global("compress"), filesAt("/f", fstest.MapFS{
		"long.txt": {Data: []byte(longText()), ModTime: longAgo},
		"untyped":  {Data: []byte(longText()), ModTime: longAgo},
		"long.png": {Data: []byte(longText()), ModTime: longAgo},
		"tiny.txt": {Data: []byte("tiny"), ModTime: longAgo},
	}))
	for _, name := range []string{"long.txt", "untyped", "long.png", "tiny.txt"} {
		for _, coding := range []string{"gzip", "zstd", "identity"} {
			whole := s.Get("/f/"+name, acceptEncoding, coding)
			for header, value := range map[string]string{ifModifiedSince: whole.Header.Get("Last-Modified"), "If-None-Match": "*"} {
				again := s.Get("/f/"+name, acceptEncoding, coding, header, value)
				assert.Equal(t, 304, again.Status)
				assert.Equal(t, whole.Header.Get("Etag"), again.Header.Get("Etag"), "%s %s %s", name, coding, header)
			}
		}
	}
}

func TestAnUpstreams304ByDateHasNoTagThatMayBeWrong(t *testing.T) {
	upstream := rig.ServeHandler(t, http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		w.Header().Set("Etag", `"v1"`)
		http.ServeContent(w, r, "a.txt", longAgo, strings.NewReader(longText()))
	}))
	s := start(t, global("compress")+"routes: {http: [{path: /up, handler: {use: proxy, with: {to: '"+upstream.URL+"'}}}]}")
	reply := s.Get("/up", acceptEncoding, "gzip", ifModifiedSince, longAgo.Format(http.TimeFormat))
	assert.Equal(t, 304, reply.Status)
	assert.NotContains(t, reply.Header, "Etag")
	assert.Equal(t, `"v1"`, s.Get("/up", acceptEncoding, "gzip", "If-None-Match", `"v1"`).Header.Get("Etag"))
}

func TestA304DescribesNoBodyOverHTTP2(t *testing.T) {
	h, err := start(t, "", route("GET", "/file", file)).app.Handler("http")
	require.NoError(t, err)
	server := httptest.NewUnstartedServer(h)
	server.EnableHTTP2 = true
	server.StartTLS()
	defer server.Close()
	req, err := http.NewRequest("GET", server.URL+"/file", nil)
	require.NoError(t, err)
	req.Header.Set(ifModifiedSince, longAgo.Format(http.TimeFormat))
	res, err := server.Client().Do(req)
	require.NoError(t, err)
	defer func() { _ = res.Body.Close() }()
	_, err = io.ReadAll(res.Body)
	require.NoError(t, err)
	assert.Equal(t, "HTTP/2.0 304 Not Modified", res.Proto+" "+res.Status)
	assert.Empty(t, res.Header.Get("Content-Type")+res.Header.Get("Content-Length"))
}

func TestAFileWithAStandInTimeIsNeverJudgedByDate(t *testing.T) {
	for _, seconds := range []int64{0, 1, 315532800, 315532801} {
		files := fstest.MapFS{"a.txt": {Data: []byte("new"), ModTime: time.Unix(seconds, 0)}}
		s := start(t, "", filesAt("/f", files), route("GET", "/content", func(req *handler.Request) (handler.Response, error) {
			return handler.Content(req, "a.txt", time.Unix(seconds, 0), strings.NewReader("new")), nil
		}))
		for _, path := range []string{"/f/a.txt", "/content"} {
			assert.NotContains(t, s.Get(path).Header, "Last-Modified", seconds)
			assert.Equal(t, "new", s.Get(path, ifModifiedSince, longAgo.Format(http.TimeFormat)).Body, seconds)
		}
	}
}

func TestTheWebsMediaTypesDoNotDependOnTheHost(t *testing.T) {
	files := fstest.MapFS{"own.shallot": {Data: []byte("x")}}
	want := map[string]string{
		"site.webmanifest": "application/manifest+json", "A.WOFF2": "font/woff2",
		"app.js.map": "application/json", "lib.cjs": "text/javascript; charset=utf-8",
	}
	for name := range want {
		files[name] = &fstest.MapFile{Data: []byte("x")}
		require.NoError(t, mime.AddExtensionType(name[strings.LastIndex(name, "."):], "text/x-the-hosts-guess"))
	}
	require.NoError(t, mime.AddExtensionType(".shallot", "application/x-own"))
	want["own.shallot"] = "application/x-own"
	s := start(t, "", filesAt("/f", files))
	for name, media := range want {
		assert.Equal(t, media, s.Get("/f/"+name).Header.Get("Content-Type"), name)
	}
}
