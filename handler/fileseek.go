package handler

import (
	"io"
	"io/fs"
)

// seekableFile lets a file that can only be read onward, such as one in a zip
// archive, serve ranges. It skips to go forward, and opens it again to go back.
type seekableFile struct {
	fs.File
	reopen           func() (fs.File, error)
	size, at, wanted int64
}

func (f *seekableFile) Seek(offset int64, whence int) (int64, error) {
	switch whence {
	case io.SeekCurrent:
		offset += f.wanted
	case io.SeekEnd:
		offset += f.size
	}
	f.wanted = offset
	return offset, nil
}

func (f *seekableFile) Read(p []byte) (int, error) {
	if f.wanted < f.at {
		again, err := f.reopen()
		if err != nil {
			return 0, err
		}
		_ = f.Close()
		f.File, f.at = again, 0
	}
	skipped, err := io.CopyN(io.Discard, f.File, f.wanted-f.at)
	if f.at += skipped; err != nil {
		return 0, err
	}
	n, err := f.File.Read(p)
	f.at += int64(n)
	f.wanted = f.at
	return n, err
}
