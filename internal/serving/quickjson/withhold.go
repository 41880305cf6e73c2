package quickjson

import (
	"bytes"
	"cmp"
	"encoding/json"
	"reflect"
	"slices"
	"strings"
	"sync"
	"unicode/utf8"

	"github.com/shallot/shallot/internal/fields"
)

// This file takes write-only fields out of what encoding/json has written. It goes
// by the value, since an interface may hold any type.

// survey is what a type may hold.
type survey struct {
	withheld []string // the keys of the write-only fields, at any depth
	open     bool     // there is an interface in it
	members  []fields.Member
}

var surveys sync.Map // by type

func surveyOf(t reflect.Type) *survey {
	if known, ok := surveys.Load(t); ok {
		return known.(*survey)
	}
	isOpen := func(t reflect.Type) bool {
		inner, _ := fields.Innermost(t)
		return inner.Kind() == reflect.Interface || inner.Kind() == reflect.Pointer
	}
	s := &survey{open: isOpen(t) || fields.Any(t, func(f *fields.Field) bool { return isOpen(f.Type) }), members: fields.Members(t, fields.JSON)}
	for _, f := range fields.Within(t) {
		if f.WriteOnly {
			s.withheld = append(s.withheld, cmp.Or(f.NameIn(fields.JSON), f.Name))
		}
		if f.WriteOnly && f.Anonymous {
			for _, m := range fields.Members(fields.Indirect(f.Type), fields.JSON) {
				s.withheld = append(s.withheld, m.Key)
			}
		}
	}
	surveys.Store(t, s)
	return s
}

// filter is one pass over a value and its JSON.
type filter struct {
	withheld []string
	// seen is made inside a type that encodes itself, where pointers may go round in a circle.
	seen map[[2]any]bool

	data, out []byte
	decoder   *json.Decoder
}

// withhold returns data, which is v as JSON, without its write-only fields.
func withhold(data []byte, v reflect.Value) []byte {
	var f filter
	if f.find(v); f.withheld == nil {
		return data
	}
	f.data, f.decoder = data, json.NewDecoder(bytes.NewReader(data))
	f.copy(v)
	return f.out
}

// find gathers the keys that v may have to lose.
func (f *filter) find(v reflect.Value) {
	if !v.IsValid() || fields.IsScalar(v.Type()) {
		return
	}
	s := surveyOf(v.Type())
	for _, key := range s.withheld {
		if !slices.Contains(f.withheld, key) {
			f.withheld = append(f.withheld, key)
		}
	}
	if !s.open {
		return
	}
	if f.seen == nil && v.Type().PkgPath() != "" && fields.EncodesItself(v.Type()) {
		f.seen = map[[2]any]bool{}
	}
	if kind := v.Kind(); f.seen != nil && (kind == reflect.Pointer || kind == reflect.Map || kind == reflect.Slice) {
		at := [2]any{v.Pointer(), v.Type()}
		if kind == reflect.Slice {
			at[1] = v.Len()
		}
		if f.seen[at] {
			return
		}
		f.seen[at] = true
	}
	switch v.Kind() {
	case reflect.Pointer, reflect.Interface:
		f.find(v.Elem())
	case reflect.Struct:
		for i := range s.members {
			field, _ := v.FieldByIndexErr(s.members[i].Index)
			f.find(field)
		}
	default:
		for _, item := range v.Seq2() {
			f.find(item)
		}
	}
}

// copy passes on the next JSON value, which is v. Where v is not valid, a type's own
// encoder has written it, and then each key goes that any write-only field has.
func (f *filter) copy(v reflect.Value) {
	for v.Kind() == reflect.Pointer || v.Kind() == reflect.Interface {
		v = v.Elem()
	}
	if v.IsValid() && fields.EncodesItself(v.Type()) {
		v = reflect.Value{}
	}
	first := bytes.TrimLeft(f.data[f.decoder.InputOffset():], ",:")[0]
	if first != '{' && first != '[' {
		f.out = append(f.out, f.skip()...)
		return
	}
	_, _ = f.decoder.Token() // encoding/json has written the data, so it is valid.
	f.out = append(f.out, first)
	for i, start := 0, len(f.out); f.decoder.More(); i++ {
		var item reflect.Value
		var key []byte
		if first == '{' {
			from := f.decoder.InputOffset()
			name, _ := f.decoder.Token()
			key = slices.Concat(bytes.TrimLeft(f.data[from:f.decoder.InputOffset()], ","), []byte(":"))
			var withheld bool
			if item, withheld = f.under(v, name.(string)); withheld {
				f.skip()
				continue
			}
		} else if v.IsValid() {
			item = v.Index(i)
		}
		if len(f.out) > start {
			f.out = append(f.out, ',')
		}
		f.out = append(f.out, key...)
		f.copy(item)
	}
	last, _ := f.decoder.Token()
	f.out = append(f.out, byte(last.(json.Delim)))
}

func (f *filter) skip() (raw json.RawMessage) {
	_ = f.decoder.Decode(&raw)
	return raw
}

// under returns what v has under a key, as far as that can be told.
func (f *filter) under(v reflect.Value, key string) (item reflect.Value, withheld bool) {
	switch v.Kind() {
	case reflect.Struct:
		members := surveyOf(v.Type()).members
		m := members[slices.IndexFunc(members, func(m fields.Member) bool { return m.Key == key })]
		return v.FieldByIndex(m.Index), m.Withheld()
	case reflect.Map:
		t := v.Type().Key()
		k := reflect.New(t).Elem()
		if !fields.EncodesItself(t) && !fields.ReadsText(t) && !strings.ContainsRune(key, utf8.RuneError) && fields.ParserOf(t, "")(k, key) == nil {
			item = v.MapIndex(k)
		}
		return item, false
	}
	return item, slices.Contains(f.withheld, key)
}
