package handler

import (
	"context"
	"errors"
	"fmt"
	"hash/crc32"
	"io"
	"io/fs"
	"net/http"
	"strconv"
	"strings"
	"syscall"
	"time"

	"github.com/shallot/shallot/internal/serving/exchange"
)

// File returns a response that streams the named file, like [Content], with an
// ETag. A name that isn't a regular file in fsys gives a 404 error. To keep
// symbolic links from leading out of a directory, pass the FS of an [os.Root].
func File(req *Request, fsys fs.FS, name string) (Response, error) {
	// Stat comes first because opening a named pipe would block.
	info, err := fs.Stat(fsys, name)
	if err == nil && !info.Mode().IsRegular() {
		err = fs.ErrNotExist
	}
	if err != nil {
		return Response{}, fileError(err)
	}
	file, err := fsys.Open(name)
	if err != nil {
		return Response{}, fileError(err)
	}
	content, ok := file.(io.ReadSeeker)
	if !ok {
		content = &seekableFile{File: file, reopen: func() (fs.File, error) { return fsys.Open(name) }}
	}
	req.exchange().Defer(closerOf(content))
	// The name may have come to stand for another file since the first Stat.
	if info, err = file.Stat(); err != nil {
		return Response{}, err
	}
	if f, ok := content.(*seekableFile); ok {
		f.size = info.Size()
	}
	header := http.Header{}
	if err := tagFile(header, info, content); err != nil {
		return Response{}, err
	}
	return serveContent(req, name, info.ModTime(), content, header), nil
}

// maxHashed is the largest file that is read through for its ETag.
const maxHashed = 8 << 20

// tagFile sets the ETag. Embedded files and those of reproducible builds have no
// real time, so only their content can tell one version from the next.
func tagFile(header http.Header, info fs.FileInfo, content io.ReadSeeker) error {
	version := info.ModTime().UnixNano()
	if info.ModTime().Unix() <= 1 {
		if info.Size() > maxHashed {
			return nil
		}
		sum := crc32.NewIEEE()
		if _, err := io.Copy(sum, content); err != nil {
			return err
		}
		if _, err := content.Seek(0, io.SeekStart); err != nil {
			return err
		}
		version = int64(sum.Sum32())
	}
	header.Set("Etag", fmt.Sprintf(`"%x-%x"`, version, info.Size()))
	return nil
}

func fileError(err error) error {
	for _, absent := range []error{fs.ErrNotExist, fs.ErrInvalid, syscall.ENOTDIR, syscall.ENAMETOOLONG, syscall.ELOOP, syscall.EINVAL} {
		if errors.Is(err, absent) {
			return &Error{Status: http.StatusNotFound, Err: err}
		}
	}
	switch {
	case strings.HasSuffix(err.Error(), "path escapes from parent"): // os.Root exports no error for it
		return &Error{Status: http.StatusNotFound, Err: err}
	case errors.Is(err, fs.ErrPermission):
		return &Error{Status: http.StatusForbidden, Err: err}
	}
	return err
}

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
	return serveContent(req, name, modified, content, http.Header{})
}

func serveContent(req *Request, name string, modified time.Time, content io.ReadSeeker, header http.Header) Response {
	// As HEAD, ServeContent decides everything and reads no body.
	probe := *req.HTTP()
	probe.Method = http.MethodHead
	if strings.Contains(probe.Header.Get("Range"), ",") {
		probe.Header = probe.Header.Clone()
		probe.Header.Del("Range")
	}
	head := headRecorder{header: header}
	http.ServeContent(&head, &probe, name, modified, content)

	switch head.status {
	case http.StatusOK, http.StatusPartialContent:
	case http.StatusNotModified:
		return Response(Empty(head.status).wire().WithHeaders(head.header))
	default:
		head.header.Del("Content-Type")
		return Response(Problem(head.status, "").wire().WithHeaders(head.header))
	}
	length, err := strconv.ParseInt(head.header.Get("Content-Length"), 10, 64)
	if err != nil {
		return Response(exchange.Response{}.WithError(fmt.Errorf("size of %s: %w", name, err)))
	}
	// ServeContent has left content at the first byte to send.
	res := Empty(head.status).withStream(&exchange.Stream{}, once(func(_ context.Context, w StreamWriter) error {
		_, err := io.CopyN(w, content, length)
		return err
	}))
	return Response(res.wire().WithHeaders(head.header))
}

type headRecorder struct {
	header http.Header
	status int
}

func (h *headRecorder) Header() http.Header         { return h.header }
func (h *headRecorder) WriteHeader(status int)      { h.status = status }
func (h *headRecorder) Write(p []byte) (int, error) { return len(p), nil }
