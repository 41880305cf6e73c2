package handler

import (
	"bytes"
	"context"
	"fmt"
	"io"
	"net/http"
	"strconv"
	"strings"
	"time"

	"github.com/shallot/shallot/internal/serving/exchange"
	"github.com/shallot/shallot/internal/serving/mediatype"
)

// Content returns a response that streams content, and answers req's range and
// conditional headers by the rules of [http.ServeContent]. The status, be it
// 200, 206 or 304, is decided at once, so outer layers see it. A request for
// several ranges gets the whole content.
//
// name gives the Content-Type, and modified may be zero. If content is an
// [io.Closer] it is closed when the request ends.
func Content(req *Request, name string, modified time.Time, content io.ReadSeeker) Response {
	if closeContent := closerOf(content); closeContent != nil {
		req.exchange().Defer(closeContent)
	}
	size, err := content.Seek(0, io.SeekEnd)
	if err == nil {
		_, err = content.Seek(0, io.SeekStart)
	}
	if err != nil {
		return unseekable(name, err)
	}
	return representation{name: name, modified: modified, size: size, content: content}.serve(req)
}

func unseekable(name string, err error) Response {
	return Response(exchange.Response{}.WithError(fmt.Errorf("seek in %s: %w", name, err)))
}

// isRealTime is false for what embedded files and reproducible builds have in
// place of a time: the first two seconds of 1970, or of 1980, where zip begins.
func isRealTime(t time.Time) bool {
	const zipEpoch = 315532800
	seconds := t.Unix()
	return seconds > 1 && seconds != zipEpoch && seconds != zipEpoch+1
}

// representation is what ranges and conditions apply to. content is at its start.
type representation struct {
	name, tag string
	modified  time.Time
	size      int64
	content   io.ReadSeeker
}

func (r representation) serve(req *Request) Response {
	media := mediatype.ByName(r.name)
	if media == "" {
		media = mediatype.Sniff(r.content)
		if _, err := r.content.Seek(0, io.SeekStart); err != nil {
			return unseekable(r.name, err)
		}
	}
	if !isRealTime(r.modified) {
		r.modified = time.Time{}
	}
	for _, name := range [...]string{"Range", "If-None-Match", "If-Modified-Since", "If-Match", "If-Unmodified-Since"} {
		if req.HTTP().Header[name] != nil {
			return r.serveConditional(req, media)
		}
	}
	res := r.body(http.StatusOK, r.size).WithHeader("Content-Type", media).
		WithHeader("Content-Length", strconv.FormatInt(r.size, 10)).WithHeader("Accept-Ranges", "bytes")
	if r.tag != "" {
		res = res.WithHeader("Etag", r.tag)
	}
	if !r.modified.IsZero() {
		res = res.WithHeader("Last-Modified", r.modified.UTC().Format(http.TimeFormat))
	}
	return res
}

func (r representation) serveConditional(req *Request, media string) Response {
	// As HEAD, ServeContent decides everything and reads no body.
	probe := *req.HTTP()
	reads := probe.Method == http.MethodGet || probe.Method == http.MethodHead
	probe.Method = http.MethodHead
	if several := strings.Contains(probe.Header.Get("Range"), ","); several || !reads {
		probe.Header = probe.Header.Clone()
		if several {
			probe.Header.Del("Range")
		}
		if !reads { // these apply to no other method
			probe.Header.Del("If-Modified-Since")
			probe.Header.Del("If-Range")
		}
	}
	head := headRecorder{header: http.Header{"Content-Type": {media}}}
	if r.tag != "" {
		head.header.Set("Etag", r.tag)
	}
	http.ServeContent(&head, &probe, r.name, r.modified, r.content)
	if head.status == http.StatusNotModified && !reads {
		head.status = http.StatusPreconditionFailed
	}

	var res Response
	switch head.status {
	case http.StatusOK, http.StatusPartialContent:
		// ServeContent has set the length, and left content at the first byte to send.
		length, _ := strconv.ParseInt(head.header.Get("Content-Length"), 10, 64)
		res = r.body(head.status, length)
	case http.StatusNotModified:
		// These two are not sent. They tell outer layers what the 200 would be.
		res = Empty(head.status).WithHeader("Content-Type", media).WithHeader("Content-Length", strconv.FormatInt(r.size, 10))
	default:
		head.header.Del("Content-Type")
		res = Problem(head.status, "")
	}
	for name, values := range head.header {
		res = Response(res.wire().WithValues(name, values))
	}
	return res
}

func (r representation) body(status int, length int64) Response {
	content := r.content
	return Empty(status).withStream(&exchange.Stream{}, once(func(_ context.Context, w StreamWriter) error {
		// A file that is in memory goes out with no buffer in between.
		if file, ok := content.(interface{ InMemory() *bytes.Reader }); ok && int64(file.InMemory().Len()) == length {
			_, err := file.InMemory().WriteTo(w)
			return err
		}
		_, err := io.CopyN(w, content, length)
		return err
	}))
}

type headRecorder struct {
	header http.Header
	status int
}

func (h *headRecorder) Header() http.Header         { return h.header }
func (h *headRecorder) WriteHeader(status int)      { h.status = status }
func (h *headRecorder) Write(p []byte) (int, error) { return len(p), nil }
