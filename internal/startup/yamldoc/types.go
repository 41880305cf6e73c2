package yamldoc

import (
	"errors"
	"path/filepath"
	"reflect"
	"strings"

	"github.com/shallot/shallot/internal/fields"
)

// Path is the twin of config.Path, which can't be imported from here.
type Path string

// RelativeTo returns the file that p names when it is written in a file in dir.
func (p Path) RelativeTo(dir string) string {
	if p == "" || filepath.IsAbs(string(p)) {
		return string(p)
	}
	return filepath.Join(dir, string(p))
}

// relative is text that names a file.
type relative interface{ RelativeTo(dir string) string }

// IsPath reports whether values of t are resolved against the file that holds them.
func IsPath(t reflect.Type) bool {
	return t.Kind() == reflect.String && t.Implements(reflect.TypeFor[relative]())
}

func resolvePath(n *Node, v reflect.Value) {
	if IsPath(v.Type()) {
		v.SetString(v.Interface().(relative).RelativeTo(n.Dir))
	}
}

// Size is the twin of config.Size.
type Size int64

// UnmarshalText parses a size.
func (s *Size) UnmarshalText(text []byte) error {
	n, err := ParseSize(string(text))
	*s = Size(n)
	return err
}

var errSize = errors.New("want a size such as 512, 64KiB or 10MB")

// ParseSize reads a count of bytes, such as 512, 64KiB or 1.5 MB.
func ParseSize(text string) (int64, error) {
	if size, ok := fields.ParseSize(decimal(strings.TrimSpace(text))); ok {
		return size, nil
	}
	return 0, errSize
}

// placeSocket resolves the path of an address such as unix:app.sock against dir.
// It serves a string that has the tag socket:"relative" and may also be a URL.
func placeSocket(v reflect.Value, dir string) {
	if v.Kind() != reflect.String {
		return
	}
	scheme, path, _ := strings.Cut(v.String(), ":")
	path = strings.TrimPrefix(path, "//")
	if strings.HasPrefix(strings.ToLower(scheme), "unix") && path != "" && path[0] != '@' && !filepath.IsAbs(path) {
		v.SetString(scheme + ":" + filepath.Join(dir, path))
	}
}
