//go:build !linux

package static

import (
	"io/fs"
	"time"
)

// changeTime is unknown here, so no file is kept in memory.
func changeTime(fs.FileInfo) time.Time { return time.Time{} }
