package action

import (
	"fmt"
	"reflect"
	"slices"
	"strconv"
	"strings"

	"github.com/shallot/shallot/internal/fault"
)

// checkTagKeys refuses a misspelt tag or another framework's, which would leave
// a field unchecked, or open to the body.
func checkTagKeys(label string, tag reflect.StructTag) error {
	known := []string{"path", "query", "header", "cookie", "form", "json", "default", "validate"}
	// The empty ones only look like slips.
	foreign := map[string]string{"uri": "path", "param": "path", "binding": "validate", "v": "validate", "gorm": "", "bson": "", "format": ""}
	keys, ok := tagKeys(tag)
	if !ok {
		return fmt.Errorf(`%s: malformed tag %#q: write key:"value"`, label, tag)
	}
	for _, key := range keys {
		meant, ok := foreign[key]
		if !ok && !slices.Contains(known, key) {
			meant = fault.Nearest(key, known)
		}
		if meant != "" && !slices.Contains(keys, meant) {
			return fmt.Errorf("%s: unknown tag %q (did you mean %q?)", label, key, meant)
		}
	}
	return nil
}

// tagKeys lists a tag's keys. reflect passes over a malformed tag in silence.
func tagKeys(tag reflect.StructTag) (keys []string, ok bool) {
	for rest := strings.TrimSpace(string(tag)); rest != ""; {
		key, after, _ := strings.Cut(rest, ":")
		value, err := strconv.QuotedPrefix(after)
		if err != nil || value[0] != '"' || key == "" || strings.ContainsAny(key, " \t\",") {
			return nil, false
		}
		keys, rest = append(keys, key), strings.TrimLeft(after[len(value):], " ")
	}
	return keys, true
}
