package static

import (
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestACopyInMemoryFallsToAnyChangeOnDisk(t *testing.T) {
	dir, then := t.TempDir(), time.Unix(1e9, 0)
	write := func(file, text string) {
		require.NoError(t, os.WriteFile(file, []byte(text), 0o600))
		require.NoError(t, os.Chtimes(file, then, then))
	}
	changes := map[string]struct {
		make func(file string)
		want string
	}{
		"untouched": {func(string) {}, "old"},
		"rewritten": {func(file string) { write(file, "new") }, "new"}, // with its size and time as they were
		"replaced":  {func(file string) { require.NoError(t, os.Rename(filepath.Join(dir, "spare"), file)) }, "new"},
		"removed":   {func(file string) { require.NoError(t, os.Remove(file)) }, ""},
		"moved out": {func(file string) {
			outside := filepath.Join(t.TempDir(), "file")
			require.NoError(t, os.Rename(file, outside))
			require.NoError(t, os.Symlink(outside, file))
		}, ""},
	}
	write(filepath.Join(dir, "spare"), "new")
	for name := range changes {
		write(filepath.Join(dir, name), "old")
	}
	time.Sleep(settleTime)

	for name, change := range changes {
		files, err := openRoot(dir)
		require.NoError(t, err)
		read := func() (fs.File, string) {
			file, err := files.OpenWithoutWaiting(name)
			if err != nil {
				return nil, ""
			}
			defer func() { _ = file.Close() }()
			text, err := io.ReadAll(file)
			require.NoError(t, err)
			return file, string(text)
		}
		first, _ := read()
		require.IsType(t, &openCopy{}, first)
		change.make(filepath.Join(dir, name))
		_, text := read()
		assert.Equal(t, change.want, text, name)
		require.NoError(t, files.root.Close())
	}
}
