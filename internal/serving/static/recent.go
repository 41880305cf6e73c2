package static

import (
	"bytes"
	"hash/maphash"
	"io/fs"
	"os"
	"sync/atomic"
	"syscall"
	"time"
)

const (
	recentSlots   = 256
	maxRecentSize = 64 << 10
	// recentLife bounds what a change time can miss, as on a network file system.
	recentLife = time.Second
	// settleTime is longer than any file system's tick, within which a second
	// change would leave the change time as it was.
	settleTime = 2 * time.Second
)

var recentSeed = maphash.MakeSeed()

// recentFiles has the content of small files that were served a moment ago. A
// name's hash picks its slot. A copy is used only while the file on disk is the
// same one with the same change time, which every write, chmod and touch moves.
type recentFiles [recentSlots]atomic.Pointer[recentFile]

type recentFile struct {
	name    string
	info    fs.FileInfo
	content []byte
	read    time.Time
}

// open returns a copy of the named file if it can, and otherwise the file.
func (r *recentFiles) open(root *os.Root, name string) (fs.File, error) {
	slot := &r[maphash.String(recentSeed, name)%recentSlots]
	last := slot.Load()
	taken := last != nil && time.Since(last.read) < recentLife
	if taken && last.name == name {
		if info, err := root.Stat(name); err == nil && os.SameFile(info, last.info) && changeTime(info).Equal(changeTime(last.info)) {
			return last.opened(), nil
		}
	}
	// The flag keeps a named pipe from blocking, and saves the calls that Go would set it with.
	file, err := root.OpenFile(name, os.O_RDONLY|syscall.O_NONBLOCK, 0)
	if err != nil {
		return nil, err
	}
	if taken {
		return file, nil
	}
	fresh := copyOf(name, file)
	if fresh == nil {
		return file, nil
	}
	_ = file.Close()
	slot.Store(fresh)
	return fresh.opened(), nil
}

// copyOf returns nil for a file that is large or may still be changing.
func copyOf(name string, file *os.File) *recentFile {
	now := time.Now()
	info, err := file.Stat()
	if err != nil || !info.Mode().IsRegular() || info.Size() > maxRecentSize {
		return nil
	}
	if changed := changeTime(info); changed.IsZero() || now.Sub(changed) < settleTime {
		return nil
	}
	content := make([]byte, info.Size())
	if _, err := file.ReadAt(content, 0); err != nil {
		return nil
	}
	return &recentFile{name, info, content, now}
}

func (f *recentFile) opened() fs.File {
	return &openCopy{bytes.NewReader(f.content), f.info}
}

type openCopy struct {
	*bytes.Reader
	info fs.FileInfo
}

// InMemory lets handler.File send the content in one write.
func (c openCopy) InMemory() *bytes.Reader { return c.Reader }

func (c openCopy) Stat() (fs.FileInfo, error) { return c.info, nil }
func (openCopy) Close() error                 { return nil }
