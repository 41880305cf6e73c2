package fields

import "reflect"

// Meta is the tag of a bind.Meta.
type Meta reflect.StructTag

// IsMeta reports whether f is a bind.Meta, or has a type that is defined from it.
func (f *Field) IsMeta() bool {
	t := f.Type
	return t.Kind() == reflect.Struct && t.NumField() == 1 && t.Field(0).Name == "_" && t.Field(0).PkgPath == bindPackage
}

// MetaOf finds the bind.Meta of a struct, which may be in one that it embeds. The
// struct's own comes first, and then the first that has a tag.
func MetaOf(t reflect.Type) (tag Meta, of reflect.Type) {
	for _, m := range flatten(t, func(f *Field) bool { return f.embedsStruct() && !f.IsMeta() }) {
		if m.IsMeta() && (tag == "" || m.Via == nil) {
			tag, of = Meta(m.Tag), m.Type
		}
	}
	return tag, of
}

// Lookup returns the value of a key.
func (m Meta) Lookup(key string) (string, bool) { return reflect.StructTag(m).Lookup(key) }

// Pairs splits the tag, as the function Pairs does.
func (m Meta) Pairs() (pairs []Pair, sound int) { return Pairs(reflect.StructTag(m)) }
