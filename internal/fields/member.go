package fields

import (
	"cmp"
	"mime/multipart"
	"reflect"
	"slices"
	"strings"
	"unicode"

	"github.com/shallot/shallot/internal/naming"
)

// Member is one way to fill or send a field, which may be in an embedded struct.
type Member struct {
	*Field
	Source Source
	Key    string   // the name that it is written by; "" for Body
	Index  []int    // from the outermost struct
	Via    []*Field // the embedded fields on the way
	// MayBeNil is set behind an embedded pointer that is made only for a key that is sent.
	MayBeNil bool

	tagged bool // a tag gives the key
	again  bool // encoding/json doesn't see it, having been through its struct at this depth
}

// Members returns the keys that a struct has in a source, in the order of its fields.
func Members(t reflect.Type, s Source) (members []Member) {
	if s == YAML {
		for _, m := range flatten(t, func(f *Field) bool { return YAMLKey(f) == "" && f.NameIn(YAML) != "-" }) {
			if m.Source, m.Key = s, YAMLKey(m.Field); m.IsExported() && m.NameIn(YAML) != "-" {
				members = append(members, m)
			}
		}
		return members
	}
	// In text a field goes by its source's own tag, or else by another's.
	tags := []Source{s, Query, Form, JSON}
	if s.IsJSON() {
		tags = tags[3:]
	}
	namer := func(f *Field) Source {
		return tags[max(0, slices.IndexFunc(tags, func(s Source) bool { return f.NameIn(s) != "" }))]
	}
	for _, m := range flatten(t, func(f *Field) bool { return f.embedsStruct() && f.NameIn(namer(f)) == "" }) {
		if by := namer(m.Field); m.Reachable() && !m.HiddenFrom(by) {
			members = append(members, m.named(s, m.NameIn(by)))
		}
	}
	members, _ = dominant(members)
	return members
}

// Alias returns the other spelling of m's key in YAML, which may be the same.
func (m Member) Alias() string {
	if m.NameIn(YAML) != "" {
		return m.Key
	}
	return naming.SpokenSnakeCase(m.Name)
}

// Filled returns those of a struct's members that a client may set.
func Filled(t reflect.Type, s Source) []Member {
	return slices.DeleteFunc(Members(t, s), Member.Locked)
}

// Sent returns those of a struct's JSON members that a response has.
func Sent(t reflect.Type) []Member { return slices.DeleteFunc(Members(t, JSON), Member.Withheld) }

// Locked reports whether no body fills m.
func (m Member) Locked() bool { return m.Marked(func(f *Field) bool { return f.ReadOnly }) }

// Withheld reports whether no response has m.
func (m Member) Withheld() bool { return m.Marked(func(f *Field) bool { return f.WriteOnly }) }

// Marked reports whether test holds for m's field, or for one on the way to it.
func (m Member) Marked(test func(*Field) bool) bool {
	return test(m.Field) || slices.ContainsFunc(m.Via, test)
}

func (m Member) named(s Source, name string) Member {
	m.Source, m.Key, m.tagged = s, cmp.Or(name, m.Name), name != ""
	return m
}

// flatten returns t's fields, and in place of each one that is inline, its own.
func flatten(t reflect.Type, inline func(*Field) bool) (all []Member) {
	type level struct {
		reflect.Type
		depth int
	}
	entered := map[level]bool{}
	var add func(t reflect.Type, outer Member)
	add = func(t reflect.Type, outer Member) {
		again := entered[level{t, len(outer.Via)}]
		entered[level{t, len(outer.Via)}] = true
		for _, f := range Of(t) {
			m, inner := outer, Indirect(f.Type)
			m.Field, m.Index = f, slices.Concat(outer.Index, f.Index)
			if !inline(f) {
				all = append(all, m)
			} else if !m.Marked(func(around *Field) bool { return around.Parent == inner }) {
				m.Via, m.MayBeNil, m.again = append(slices.Clip(m.Via), f), m.MayBeNil || inner != f.Type, m.again || again
				add(inner, m)
			}
		}
	}
	add(t, Member{})
	return all
}

// dominant applies the rule of encoding/json to members that share a key: the
// shallowest wins, then a tagged one, and after a tie none does.
func dominant(all []Member) (kept []Member, ties [][2]Member) {
	rank := func(m Member) int {
		if m.tagged {
			return 2 * len(m.Via)
		}
		return 2*len(m.Via) + 1
	}
	all = slices.DeleteFunc(all, func(m Member) bool { return m.again })
	best := map[string][]int{}
	for i, m := range all {
		if rivals := best[m.Key]; rivals == nil || rank(m) < rank(all[rivals[0]]) {
			best[m.Key] = []int{i}
		} else if rank(m) == rank(all[rivals[0]]) {
			best[m.Key] = append(rivals, i)
		}
	}
	for i, m := range all {
		if rivals := best[m.Key]; len(rivals) == 1 && rivals[0] == i {
			kept = append(kept, m)
		} else if slices.Contains(rivals[1:], i) {
			ties = append(ties, [2]Member{all[rivals[0]], m})
		}
	}
	return kept, ties
}

// IsJSONName reports whether encoding/json takes a name from a tag.
func IsJSONName(name string) bool {
	return !strings.ContainsFunc(name, func(r rune) bool {
		return !unicode.IsLetter(r) && !unicode.IsDigit(r) && !strings.ContainsRune("!#$%&()*+-./:;<=>?@[]^_{|}~ ", r)
	})
}

// Label returns what messages to the programmer call m, a member of owner.
func (m Member) Label(owner string) string {
	for _, f := range m.Via {
		owner += "." + f.Name
	}
	return owner + "." + m.Name
}

// Checked reports whether the embedded structs on the way let m's rules apply.
func (m Member) Checked() bool {
	return !slices.ContainsFunc(m.Via, func(f *Field) bool { return !f.Rules.Enter(Indirect(f.Type)) })
}

// Omittable reports whether encoding may leave m out.
func (m Member) Omittable() bool {
	neverEmpty := m.Type.Kind() == reflect.Struct || m.Type.Kind() == reflect.Array && m.Type.Len() > 0
	return m.MayBeNil || m.HasOption(JSON, "omitzero") || m.HasOption(JSON, "omitempty") && !neverEmpty
}

// Comma reports whether m is a list that one text holds, as in a,b. A path, header
// or cookie has no other way to write one, but HTTP's dates have commas inside.
func (m Member) Comma() bool {
	t := Indirect(m.Type)
	if m.Source.IsJSON() || t.Kind() != reflect.Slice || ParserOf(t, "") != nil {
		return false
	}
	return m.HasOption(m.Source, "comma") || m.Source.InHead() && m.Source != Query && (m.Source != Header || !IsTime(Indirect(t.Elem())))
}

// Deep reports whether m is a map or struct, or a list of them, that text fills
// with keys in brackets.
func (m Member) Deep() bool {
	t := m.Type
	if ParserOf(t, "") == nil && Indirect(t).Kind() == reflect.Slice {
		t = Indirect(t).Elem()
	}
	return !m.Source.IsJSON() && ParserOf(t, "") == nil && !IsUpload(t)
}

// IsUpload reports whether t is a form's file, or a slice of them.
func IsUpload(t reflect.Type) bool {
	return t == reflect.TypeFor[*multipart.FileHeader]() || t == reflect.TypeFor[[]*multipart.FileHeader]()
}
