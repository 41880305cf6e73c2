package rules

import (
	"fmt"
	"io"
	"mime"
	"mime/multipart"
	"net/http"
	"path"
	"reflect"
	"slices"
	"strings"

	"github.com/go-playground/validator/v10"

	"github.com/shallot/shallot/internal/fields"
	"github.com/shallot/shallot/internal/httptext"
)

// fileRules are the rules for uploads. As the validator's own do, they panic on a
// bad parameter or type, which start-up finds.
var fileRules = map[string]validator.Func{
	"max_size": func(f validator.FieldLevel) bool {
		size := sizeIn(f)
		return eachFile(f, func(file *multipart.FileHeader) bool { return file.Size <= size })
	},
	"min_size": func(f validator.FieldLevel) bool {
		size := sizeIn(f)
		return eachFile(f, func(file *multipart.FileHeader) bool { return file.Size >= size })
	},
	"media_type": func(f validator.FieldLevel) bool {
		wanted := strings.Fields(strings.ToLower(f.Param()))
		if len(wanted) == 0 || slices.ContainsFunc(wanted, func(name string) bool { return strings.Count(name, "/") != 1 }) {
			panic("give media types with spaces between them, such as image/* application/pdf")
		}
		return eachFile(f, func(file *multipart.FileHeader) bool {
			return hasType(file, wanted)
		})
	},
}

func sizeIn(f validator.FieldLevel) int64 {
	size, ok := fields.ParseSize(f.Param())
	if !ok {
		panic("give a size such as 512, 64KiB or 10MB")
	}
	return size
}

func eachFile(f validator.FieldLevel, holds func(*multipart.FileHeader) bool) bool {
	if file, ok := reflect.TypeAssert[multipart.FileHeader](f.Field()); ok {
		return holds(&file)
	}
	files, ok := reflect.TypeAssert[[]*multipart.FileHeader](f.Field())
	if !ok {
		panic(fmt.Sprintf("it is for an upload, not a %s", f.Field().Type()))
	}
	return !slices.ContainsFunc(files, func(file *multipart.FileHeader) bool { return !holds(file) })
}

// recognisable are the types whose first bytes always show them.
var recognisable = []string{"image/png", "image/jpeg", "image/gif", "image/webp", "image/bmp", "application/pdf"}

// hasType goes by a file's first bytes. It takes the client's word only for a type
// that is wanted by its full name, and that those can't show, such as CSV.
func hasType(file *multipart.FileHeader, wanted []string) bool {
	said, _, _ := mime.ParseMediaType(file.Header.Get("Content-Type"))
	if slices.Contains(wanted, said) && !slices.Contains(recognisable, said) {
		return true
	}
	content, err := file.Open()
	if err != nil {
		return false
	}
	defer func() { _ = content.Close() }()
	head, _ := io.ReadAll(io.LimitReader(content, 512))
	seen := httptext.MediaType(http.DetectContentType(head))
	return slices.ContainsFunc(wanted, func(pattern string) bool {
		matches, _ := path.Match(pattern, seen)
		return matches
	})
}
