package fields

import "reflect"

// Clone returns a copy of an input that shares with it only what no request fills:
// unexported fields, and those that are tagged so. In a type that decodes itself,
// such as a big.Int, those share only their pointers.
func Clone(in reflect.Value) reflect.Value { return CloneWith(in, nil) }

// CloneWith is Clone, but takes what replace returns for a pointer, if that is valid.
func CloneWith(in reflect.Value, replace func(pointer reflect.Value) reflect.Value) reflect.Value {
	v := Copy(in)
	(&cloner{replace: replace}).detach(v)
	return v
}

type cloner struct {
	replace func(reflect.Value) reflect.Value
	seen    map[any]reflect.Value // a Validate method may link the items in a circle
	// private is set in a type's own fields, where a pointer may count by its address, as in a netip.Addr.
	private bool
}

// detach gives v, a shallow copy, its own of all that it leads to.
func (c *cloner) detach(v reflect.Value) {
	switch kind := v.Kind(); {
	case kind == reflect.Struct:
		for i, f := range Of(v.Type()) {
			switch {
			case IsScalar(f.Type):
			case c.private || (!f.Reachable() || f.Unfilled()) && DecodesItself(v.Type()):
				(&cloner{private: true}).detach(reflect.NewAt(f.Type, v.Field(i).Addr().UnsafePointer()).Elem())
			case f.Reachable() && !f.Unfilled():
				c.detach(v.Field(i))
			}
		}
	case !v.CanSet() || IsScalar(v.Type()) || v.IsZero():
	case c.private && (kind == reflect.Pointer || kind == reflect.Interface):
	case kind == reflect.Pointer:
		v.Set(c.pointer(v))
	case kind == reflect.Interface:
		v.Set(c.of(v.Elem()))
	case kind == reflect.Map:
		own := reflect.MakeMapWithSize(v.Type(), v.Len())
		for key, item := range v.Seq2() {
			own.SetMapIndex(key, c.of(item))
		}
		v.Set(own)
	case kind == reflect.Slice:
		v.Set(reflect.AppendSlice(reflect.MakeSlice(v.Type(), 0, v.Len()), v))
		fallthrough
	case kind == reflect.Array:
		for i := 0; i < v.Len() && !IsScalar(v.Type().Elem()); i++ {
			c.detach(v.Index(i))
		}
	}
}

func (c *cloner) of(v reflect.Value) reflect.Value {
	v = Copy(v)
	c.detach(v)
	return v
}

func (c *cloner) pointer(v reflect.Value) reflect.Value {
	if c.replace != nil {
		if other := c.replace(v); other.IsValid() {
			return other
		}
	}
	if IsScalar(v.Type().Elem()) {
		return Copy(v.Elem()).Addr()
	}
	own, seen := c.seen[v.Interface()]
	if !seen {
		if own = Copy(v.Elem()).Addr(); c.seen == nil {
			c.seen = map[any]reflect.Value{}
		}
		c.seen[v.Interface()] = own
		c.detach(own.Elem())
	}
	return own
}
