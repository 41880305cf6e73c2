package quickjson

import (
	"cmp"
	"reflect"
	"regexp"
	"slices"
	"strings"
)

type field struct {
	index     int
	key       string // as in ,"name":
	omitEmpty bool
	encode    encoder
}

var plainName = regexp.MustCompile(`^\w[\w-]*$`)

// structEncoder leaves embedded fields, names that clash and rarer options to encoding/json.
func structEncoder(t reflect.Type, outer []reflect.Type) encoder {
	var fields []field
	for f := range t.Fields() {
		tag := f.Tag.Get("json")
		if tag == "-" || !f.IsExported() && !f.Anonymous {
			continue
		}
		name, option, _ := strings.Cut(tag, ",")
		name = cmp.Or(name, f.Name)
		next := field{f.Index[0], `,"` + name + `":`, option == "omitempty" && f.Type.Kind() != reflect.Struct, encoderOf(f.Type, outer)}
		if f.Anonymous || next.encode == nil || option != "" && option != "omitempty" || !plainName.MatchString(name) ||
			slices.ContainsFunc(fields, func(other field) bool { return other.key == next.key }) {
			return nil
		}
		fields = append(fields, next)
	}
	return func(b []byte, v reflect.Value) []byte {
		start := len(b)
		for i := range fields {
			f := &fields[i]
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
