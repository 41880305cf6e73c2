package options

import (
	"cmp"
	"fmt"
	"reflect"
	"slices"
	"sync"

	"github.com/shallot/shallot/internal/fields"
	"github.com/shallot/shallot/internal/startup/yamldoc"
)

// Ref is one di.Ref that is set, at any depth of a component's options.
type Ref struct {
	*yamldoc.Target
	Key  string // of the field that it is in
	Want reflect.Type
}

// MapRefs returns options in which each di.Ref holds what replace returns for it,
// in a fixed order. It copies what it changes, since options from Go are the user's.
func MapRefs(options reflect.Value, replace func(Ref) *yamldoc.Target) reflect.Value {
	m := refMapper{replace: replace}
	if changed := m.value(options, ""); changed.IsValid() {
		return changed
	}
	return options
}

type refMapper struct {
	replace func(Ref) *yamldoc.Target
	within  []uintptr // pointers from Go may go round
}

// value returns a changed copy of v, or the zero Value if nothing changes.
func (m refMapper) value(v reflect.Value, key string) (changed reflect.Value) {
	if !holdsRefs(v.Type()) {
		return changed
	}
	copied := func() reflect.Value {
		if !changed.IsValid() {
			changed = detached(v)
		}
		return changed
	}
	switch kind := v.Kind(); {
	case yamldoc.IsRef(v.Type()):
		if slot, want := yamldoc.OpenRef(v); *slot != nil {
			if target := m.replace(Ref{*slot, key, want}); target != *slot {
				slot, _ = yamldoc.OpenRef(copied())
				*slot = target
			}
		}
	case kind == reflect.Struct:
		for i, f := range fields.Of(v.Type()) {
			if !isOpen(f.StructField) {
				continue
			}
			if field := m.value(v.Field(i), cmp.Or(fields.YAMLKey(f), key)); field.IsValid() {
				fields.Assign(copied().Field(i), field)
			}
		}
	case kind == reflect.Pointer:
		if v.IsNil() || slices.Contains(m.within, v.Pointer()) {
			break
		}
		m.within = append(m.within, v.Pointer())
		if inner := m.value(v.Elem(), key); inner.IsValid() {
			return inner.Addr()
		}
	case kind == reflect.Map:
		keys := v.MapKeys()
		slices.SortFunc(keys, func(a, b reflect.Value) int { return cmp.Compare(fmt.Sprint(a), fmt.Sprint(b)) })
		for _, k := range keys {
			if item := m.value(v.MapIndex(k), key); item.IsValid() {
				copied().SetMapIndex(k, item)
			}
		}
	default:
		for i := range v.Len() {
			if item := m.value(v.Index(i), key); item.IsValid() {
				copied().Index(i).Set(item)
			}
		}
	}
	return changed
}

// detached returns a copy of v that has items of its own.
func detached(v reflect.Value) reflect.Value {
	c := fields.Copy(v)
	if v.Kind() == reflect.Slice {
		c.Set(reflect.AppendSlice(reflect.Zero(v.Type()), v))
	} else if v.Kind() == reflect.Map {
		c.Set(reflect.MakeMap(v.Type()))
		for key, item := range v.Seq2() {
			c.SetMapIndex(key, item)
		}
	}
	return c
}

// isOpen reports whether reflect can set f, or the exported fields inside it.
func isOpen(f reflect.StructField) bool {
	return f.IsExported() || f.Anonymous && f.Type.Kind() == reflect.Struct
}

var refHolders sync.Map // of bool, by type

func holdsRefs(t reflect.Type) bool {
	holds, known := refHolders.Load(t)
	if !known {
		holds, _ = refHolders.LoadOrStore(t, leadsToRef(t, map[reflect.Type]bool{}))
	}
	return holds.(bool)
}

func leadsToRef(t reflect.Type, seen map[reflect.Type]bool) bool {
	if seen[t] {
		return false
	}
	switch seen[t] = true; t.Kind() {
	case reflect.Struct:
		return yamldoc.IsRef(t) || slices.ContainsFunc(fields.Of(t), func(f *fields.Field) bool { return isOpen(f.StructField) && leadsToRef(f.Type, seen) })
	case reflect.Pointer, reflect.Slice, reflect.Array, reflect.Map:
		return leadsToRef(t.Elem(), seen)
	}
	return false
}
