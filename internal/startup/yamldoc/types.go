package yamldoc

import (
	"errors"
	"math"
	"path/filepath"
	"reflect"
	"strconv"
	"strings"
	"unicode"

	"github.com/shallot/shallot/internal/naming"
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
	text = decimal(strings.TrimSpace(text))
	number := strings.TrimRightFunc(text, unicode.IsLetter)
	unit, known := map[string]float64{
		"": 1, "b": 1, "kb": 1e3, "mb": 1e6, "gb": 1e9, "tb": 1e12,
		"kib": 1 << 10, "mib": 1 << 20, "gib": 1 << 30, "tib": 1 << 40,
	}[strings.ToLower(text[len(number):])]
	value, err := strconv.ParseFloat(strings.TrimSpace(number), 64)
	if size := value * unit; known && err == nil && size >= 0 && size < math.MaxInt64 && (unit > 1 || size == math.Trunc(size)) {
		return int64(size), nil
	}
	return 0, errSize
}

// Field is a struct field as YAML sees it.
type Field struct {
	Key string
	reflect.StructField
}

// Fields lists the keys of a struct. A key is the field's yaml tag, or else its
// name in snake case. Embedded structs and those tagged ",inline" are flattened.
func Fields(t reflect.Type) []Field {
	var fields []Field
	for f := range t.Fields() {
		key, flags, _ := strings.Cut(f.Tag.Get("yaml"), ",")
		switch {
		case key == "-":
		case f.Type.Kind() == reflect.Struct && (f.Anonymous && key == "" || f.IsExported() && strings.Contains(flags, "inline")):
			for _, inner := range Fields(f.Type) {
				inner.Index = append([]int{f.Index[0]}, inner.Index...)
				fields = append(fields, inner)
			}
		case !f.IsExported():
		case key == "":
			fields = append(fields, Field{naming.SnakeCase(f.Name), f})
		default:
			fields = append(fields, Field{key, f})
		}
	}
	return fields
}
