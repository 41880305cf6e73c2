package builtins_test

import (
	"compress/gzip"
	"context"
	"errors"
	"io"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/klauspost/compress/zstd"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/shallot/shallot/core"
	"github.com/shallot/shallot/di"
	"github.com/shallot/shallot/handler"
	"github.com/shallot/shallot/middleware"
	"github.com/shallot/shallot/pipeline"
	"github.com/shallot/shallot/tests/internal/rig"
)

const acceptEncoding = "Accept-Encoding"

func decoder(t *testing.T, header http.Header, body io.Reader) io.Reader {
	t.Helper()
	switch header.Get("Content-Encoding") {
	case "gzip":
		r, err := gzip.NewReader(body)
		require.NoError(t, err)
		return r
	case "zstd":
		r, err := zstd.NewReader(body, zstd.WithDecoderConcurrency(1))
		require.NoError(t, err)
		t.Cleanup(r.Close)
		return r
	}
	return body
}

func plain(t *testing.T, reply rig.Reply) string {
	t.Helper()
	text, err := io.ReadAll(decoder(t, reply.Header, strings.NewReader(reply.Body)))
	require.NoError(t, err)
	return string(text)
}

func file(req *handler.Request) (handler.Response, error) {
	res := handler.Content(req, "long.txt", time.Unix(1e9, 0), strings.NewReader(longText()))
	return res.WithHeader("Etag", `"v1"`), nil
}

func TestCompressPicksTheBestAcceptedCoding(t *testing.T) {
	s := start(t, global("compress"), route("GET", "/file", file))
	for accepted, want := range map[string]string{
		"": "", "br": "", "identity": "", "gzip;q=0": "", "gzip;q=0.5, identity": "", "gzip;q=x": "",
		"gzip": "gzip", "GZIP ; q=0.1": "gzip", "zstd;q=0.5, gzip": "gzip", "*, zstd;q=0": "gzip",
		"gzip, deflate, br, zstd": "zstd", "*": "zstd",
	} {
		for _, path := range []string{"/long", "/file"} {
			reply := s.Get(path, acceptEncoding, accepted)
			assert.Equal(t, want, reply.Header.Get("Content-Encoding"), accepted)
			assert.Equal(t, []string{acceptEncoding}, reply.Header["Vary"])
			assert.Equal(t, longText(), plain(t, reply))
			assert.Equal(t, want != "", len(reply.Body) < len(longText())/10)
			assert.Equal(t, want, s.Do("HEAD", path, nil, acceptEncoding, accepted).Header.Get("Content-Encoding"))
		}
	}
}

func TestCompressLeavesWhatItMustNotChange(t *testing.T) {
	long := handler.Text(200, longText())
	for name, res := range map[string]handler.Response{
		"204":          long.WithStatus(204),
		"304":          long.WithStatus(304),
		"206":          long.WithStatus(206),
		"small":        handler.Text(200, "small"),
		"image":        long.WithHeader("Content-Type", "image/png"),
		"encoded":      long.WithHeader("Content-Encoding", "br"),
		"no-transform": long.WithHeader("Cache-Control", "public, no-transform"),
	} {
		t.Run(name, func(t *testing.T) {
			s := start(t, "", route("GET", "/with", answer(res), core.Use("compress")), route("GET", "/without", answer(res)))
			with, without := s.Get("/with", acceptEncoding, "gzip"), s.Get("/without", acceptEncoding, "gzip")
			with.Header.Del("Vary")
			with.Header["Date"] = without.Header["Date"]
			assert.Equal(t, without, with)
		})
	}
}

func TestCompressLeavesARangeOfAFile(t *testing.T) {
	reply := start(t, global("compress"), route("GET", "/file", file)).Get("/file", acceptEncoding, "gzip", "Range", "bytes=10-4999")
	assert.Equal(t, 206, reply.Status)
	assert.Equal(t, longText()[10:5000], reply.Body)
}

func TestEachEncodingRevalidates(t *testing.T) {
	for _, order := range [][]string{{"compress", "etag"}, {"etag", "compress"}} {
		s := start(t, global(order...), route("GET", "/file", file))
		for _, path := range []string{"/long", "/file"} {
			tags := map[string]bool{}
			for _, coding := range []string{"identity", "gzip", "zstd"} {
				tag := s.Get(path, acceptEncoding, coding).Header.Get("Etag")
				for other := range tags {
					if coding == "zstd" && strings.HasSuffix(other, `-gzip"`) {
						assert.Equal(t, 200, s.Get(path, acceptEncoding, coding, "If-None-Match", other).Status)
					}
				}
				tags[tag] = true
				again := s.Get(path, acceptEncoding, coding, "If-None-Match", tag)
				assert.Equal(t, 304, again.Status, "%v %s %s", order, path, coding)
				assert.Equal(t, tag, again.Header.Get("Etag"))
				assert.Contains(t, again.Header["Vary"], acceptEncoding)
			}
			assert.Len(t, tags, 3, "%v %s", order, path)
		}
	}
}

func TestACompressedTagServesInIfMatch(t *testing.T) {
	reply := start(t, global("compress")).Do("PUT", "/echo", nil, "If-Match", `"v1-gzip"`)
	assert.Equal(t, `"v1", "v1-gzip"`, decode[echoed](t, reply).Headers.Get("If-Match"))
}

func TestACompressedStreamFlushesAndAFailureShows(t *testing.T) {
	for _, coding := range []string{"gzip", "zstd"} {
		read := make(chan struct{})
		s := start(t, global("compress"), route("GET", "/lines", answer(handler.Stream(200, "application/x-ndjson",
			func(ctx context.Context, w handler.StreamWriter) error {
				_, _ = io.WriteString(w, "{}\n")
				_ = w.Flush()
				select {
				case <-read:
				case <-ctx.Done():
				}
				return errors.New("broken")
			}))))
		stream := open(t, s.Server, "/lines", acceptEncoding, coding)
		require.Equal(t, coding, stream.header.Get("Content-Encoding"))
		body, line := decoder(t, stream.header, stream), make([]byte, 3)
		_, err := io.ReadFull(body, line)
		require.NoError(t, err)
		assert.Equal(t, "{}\n", string(line))
		close(read)
		_, err = io.ReadAll(body)
		assert.Error(t, err)
	}
}

func TestAHookCanAppendToACompressedBody(t *testing.T) {
	s := start(t, global("compress", "etag"), func(_ *di.Container, r *core.Router) {
		r.Hook("/*", pipeline.AfterServe, pipeline.HookFunc(func(c *pipeline.HookCall) error {
			_, err := io.WriteString(c, "the end")
			return err
		}))
	})
	assert.Equal(t, longText()+"the end", plain(t, s.Get("/long", acceptEncoding, "gzip")))
}

func TestETagAnswersConditionalRequests(t *testing.T) {
	s := start(t, global("etag"), route("GET", "/own", answer(handler.Text(200, "x").WithHeader("Etag", `"a,b"`).WithHeader("Cache-Control", "private"))))
	tag := s.Get("/ok").Header.Get("Etag")
	require.Regexp(t, `^"[0-9a-f]{32}"$`, tag)
	assert.Equal(t, tag, s.Do("HEAD", "/ok", nil).Header.Get("Etag"))
	for sent, want := range map[string]int{tag: 304, "W/" + tag: 304, `"x", ` + tag: 304, "*": 304, `"x"`: 200} {
		assert.Equal(t, want, s.Get("/ok", "If-None-Match", sent).Status, sent)
	}
	assert.Equal(t, 200, s.Get("/long", "If-None-Match", tag).Status)
	assert.Equal(t, 200, s.Do("POST", "/ok", nil, "If-None-Match", tag).Status)
	assert.Equal(t, 404, s.Get("/missing", "If-None-Match", "*").Status)

	own := s.Get("/own", "If-None-Match", `"a", "a,b"`)
	assert.Equal(t, 304, own.Status)
	assert.Equal(t, "private", own.Header.Get("Cache-Control"))
	assert.Equal(t, "W/"+tag, start(t, global("{use: etag, with: {weak: true}}")).Get("/ok").Header.Get("Etag"))
}

func TestEnvelopeWrapsValuesAndErrors(t *testing.T) {
	s := start(t, global("access-log", "envelope"),
		route("GET", "/value", answer(handler.JSON(201, map[string]int{"id": 7}).WithHeader("Location", "/7"))),
		route("GET", "/string", answer(handler.Value(200, "hi"))),
		route("GET", "/twice", answer(handler.Value(200, nil)), core.UseValue(middleware.NewEnvelope(), core.Named("again"))),
		route("GET", "/invalid", func(*handler.Request) (handler.Response, error) {
			return handler.Response{}, &handler.Error{Status: 422, Message: "bad input", Fields: []handler.FieldError{{Field: "age", Message: "too low"}}}
		}))
	for path, want := range map[string]struct {
		status int
		body   string
	}{
		"/value":   {201, `{"code":0,"message":"OK","data":{"id":7}}`},
		"/string":  {200, `{"code":0,"message":"OK","data":"hi"}`},
		"/twice":   {200, `{"code":0,"message":"OK","data":null}`},
		"/invalid": {422, `{"code":422,"message":"bad input","data":[{"field":"age","message":"too low"}]}`},
		"/panic":   {500, `{"code":500,"message":"Internal Server Error","data":null}`},
		"/fail":    {500, `{"code":500,"message":"Internal Server Error","data":null}`},
		"/missing": {404, `{"code":404,"message":"Not Found","data":null}`},
	} {
		reply := s.Get(path)
		assert.Equal(t, want.status, reply.Status, path)
		assert.Equal(t, want.body, reply.Body, path)
		assert.Equal(t, "application/json", reply.Header.Get("Content-Type"), path)
	}
	assert.Equal(t, "/7", s.Get("/value").Header.Get("Location"))
	assert.Equal(t, "GET, HEAD", s.Do("PUT", "/value", nil).Header.Get("Allow"))
	s.awaitLog(t, `error="422 Unprocessable Entity`)
}

func TestEnvelopeLeavesStreamsFilesAndFinishedResponses(t *testing.T) {
	exit := func(exit func(handler.Response) error) handler.Func {
		return func(*handler.Request) (handler.Response, error) {
			return handler.Response{}, exit(handler.JSON(200, 1))
		}
	}
	s := start(t, global("envelope"), route("GET", "/file", file),
		route("GET", "/stream", answer(handler.Reader(200, "application/json", strings.NewReader("[1]")))),
		route("GET", "/exit", exit(handler.Exit)), route("GET", "/exit-all", exit(handler.ExitAll)))
	for path, want := range map[string]string{"/ok": "ok", "/file": longText(), "/stream": "[1]", "/exit": "1", "/exit-all": "1"} {
		assert.Equal(t, want, s.Get(path).Body, path)
	}
}

func TestEnvelopeWrapsOnEitherSideOfCompress(t *testing.T) {
	for _, order := range [][]string{{"compress", "envelope"}, {"envelope", "compress"}} {
		s := start(t, global(order...), route("GET", "/value", answer(handler.JSON(200, longText()))))
		assert.Equal(t, `{"code":0,"message":"OK","data":"`+longText()+`"}`, plain(t, s.Get("/value", acceptEncoding, "gzip")), order)
	}
}
