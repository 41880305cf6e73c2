package quickjson

import (
	"reflect"
	"regexp"
	"slices"

	"github.com/shallot/shallot/internal/fields"
)

type field struct {
	index     int
	key       string // as in ,"name":
	omitEmpty bool
	encode    encoder
}

var plainName = regexp.MustCompile(`^\w[\w-]*$`)

// structEncoder leaves embedded fields and rarer options to encoding/json.
func structEncoder(t reflect.Type, outer []reflect.Type) encoder {
	var all []field
	for _, m := range fields.Sent(t) {
		rare := slices.ContainsFunc(m.Options(fields.JSON), func(option string) bool { return option != "omitempty" })
		next := field{m.Index[0], `,"` + m.Key + `":`, m.Omittable(), encoderOf(m.Type, outer)}
		if m.Via != nil || m.Anonymous || rare || next.encode == nil || !plainName.MatchString(m.Key) {
			return nil
		}
		all = append(all, next)
	}
	return func(b []byte, v reflect.Value) []byte {
		start := len(b)
		for i := range all {
			f := &all[i]
			value := v.Field(f.index)
			if f.omitEmpty && (value.IsZero() || value.Kind() == reflect.Slice && value.Len() == 0) {
				continue
			}
			if b = f.encode(append(b, f.key...), value); b == nil {
				return nil
			}
		}
		if len(b) == start {
			return append(b, "{}"...)
		}
		b[start] = '{' // in place of the first key's comma
		return append(b, '}')
	}
}
