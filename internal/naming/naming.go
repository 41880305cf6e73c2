// Package naming derives paths and option keys from Go names. Generated and hand-written
// registrations share it, so that they can't disagree.
package naming

import (
	"reflect"
	"regexp"
	"runtime"
	"strings"
	"unicode"
)

// Words splits a Go name into lower-case words: HTTPStatus is http, status.
func Words(name string) []string {
	var words []string
	for _, part := range strings.FieldsFunc(name, func(r rune) bool { return r == '_' }) {
		runes, start := []rune(part), 0
		for i := 1; i <= len(runes); i++ {
			if i == len(runes) || startsWord(runes, i) {
				words, start = append(words, strings.ToLower(string(runes[start:i]))), i
			}
		}
	}
	return words
}

func startsWord(name []rune, i int) bool {
	lower := func(i int) bool { return i < len(name) && unicode.IsLower(name[i]) }
	plural := lower(i+1) && name[i+1] == 's' && !lower(i+2) // as in URLs
	return unicode.IsUpper(name[i]) && (!unicode.IsUpper(name[i-1]) || lower(i+1) && !plural)
}

// SnakeCase turns MaxAge into max_age, and AllowedIPs into allowed_ips.
func SnakeCase(name string) string { return strings.Join(Words(name), "_") }

var oneWord = regexp.MustCompile(`(^|[^A-Z])[A-Z]{2}[a-z]`)

// SpokenSnakeCase is SnakeCase for names in which two capitals start one word. It
// turns EnableIPv6 into enable_ipv6, and OAuth into oauth.
func SpokenSnakeCase(name string) string {
	return SnakeCase(oneWord.ReplaceAllStringFunc(name, func(s string) string { return s[:len(s)-2] + strings.ToLower(s[len(s)-2:]) }))
}

// Prefix returns a controller's default prefix: /book_list for BookListController.
func Prefix(typeName string) string {
	return "/" + SnakeCase(strings.TrimSuffix(typeName, "Controller"))
}

// AutoMethods returns the HTTP methods that an auto controller routes.
func AutoMethods() []string { return []string{"GET", "POST", "HEAD"} }

// AutoPaths returns the paths of an auto controller's action, under its prefix:
// /showAll for ShowAll, and the prefix itself too for Index.
func AutoPaths(method string) []string {
	first := len([]rune(Words(method)[0]))
	path := "/" + strings.ToLower(string([]rune(method)[:first])) + string([]rune(method)[first:])
	if method == "Index" {
		return []string{"/", path}
	}
	return []string{path}
}

// Func returns what messages call a function: main.hello, or auth.Guard.Process.
func Func(fn reflect.Value) string {
	name := FullFunc(fn)
	return strings.NewReplacer("(*", "", ")", "", "-fm", "").Replace(name[strings.LastIndexByte(name, '/')+1:])
}

// FullFunc returns a function's name with its import path.
func FullFunc(fn reflect.Value) string {
	return strings.ReplaceAll(runtime.FuncForPC(fn.Pointer()).Name(), "%2e", ".")
}
