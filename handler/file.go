package handler

import (
	"errors"
	"hash/crc32"
	"io"
	"io/fs"
	"net/http"
	"path"
	"strconv"

	"github.com/shallot/shallot/internal/serving/exchange"
)

// File returns a response that streams the named file, like [Content], with an
// ETag. A name that isn't a regular file in fsys gives a 404 error. To keep
// symbolic links from leading out of a directory, pass the FS of an [os.Root].
func File(req *Request, fsys fs.FS, name string) (Response, error) {
	file, err := openFile(fsys, name)
	if err != nil {
		return Response{}, fileError(err)
	}
	content, ok := file.(io.ReadSeeker)
	if !ok {
		content = &seekableFile{File: file, reopen: func() (fs.File, error) { return fsys.Open(name) }}
	}
	req.exchange().Defer(closerOf(content))
	info, err := file.Stat()
	if err == nil && !info.Mode().IsRegular() {
		err = fs.ErrNotExist
	}
	if err != nil {
		return Response{}, fileError(err)
	}
	if f, ok := content.(*seekableFile); ok {
		f.size = info.Size()
	}
	tag, err := fileTag(name, info, content)
	if err != nil {
		return Response{}, err
	}
	return representation{name: name, tag: tag, modified: info.ModTime(), size: info.Size(), content: content}.serve(req), nil
}

// openFile doesn't wait for a named pipe's writer, as a plain Open would.
func openFile(fsys fs.FS, name string) (fs.File, error) {
	if site, ok := fsys.(interface{ OpenWithoutWaiting(string) (fs.File, error) }); ok {
		return site.OpenWithoutWaiting(name)
	}
	info, err := fs.Stat(fsys, name)
	if err != nil {
		return nil, err
	}
	if !info.Mode().IsRegular() {
		return nil, fs.ErrNotExist
	}
	return fsys.Open(name)
}

// maxHashed is the largest file that is read through for its ETag.
const maxHashed = 8 << 20

// fileTag returns the ETag, if any. Without a real time, only the content can
// tell one version from the next.
func fileTag(name string, info fs.FileInfo, content io.ReadSeeker) (string, error) {
	version := info.ModTime().UnixNano()
	if !isRealTime(info.ModTime()) {
		if info.Size() > maxHashed {
			return "", nil
		}
		sum := crc32.NewIEEE()
		if _, err := io.Copy(sum, content); err != nil {
			return "", err
		}
		if _, err := content.Seek(0, io.SeekStart); err != nil {
			return "", err
		}
		version = int64(sum.Sum32())
	}
	// Two codings of one file may well agree in time and size.
	coding := path.Ext(name)
	if coding != ".br" && coding != ".gz" && coding != ".zst" {
		coding = ""
	}
	return `"` + strconv.FormatInt(version, 16) + "-" + strconv.FormatInt(info.Size(), 16) + coding + `"`, nil
}

func fileError(err error) error {
	switch {
	case exchange.IsAbsent(err):
		return &Error{Status: http.StatusNotFound, Err: err}
	case errors.Is(err, fs.ErrPermission):
		return &Error{Status: http.StatusForbidden, Err: err}
	}
	return err
}
