package yamldoc

import (
	"path/filepath"
	"reflect"
	"strings"
)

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
