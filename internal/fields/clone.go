package fields

import "reflect"

// Clone returns a copy of an input that shares with it only what no request fills:
// unexported fields, and those that are tagged so.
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
}

// detach gives v, a shallow copy, its own of all that it leads to.
func (c *cloner) detach(v reflect.Value) {
	switch kind := v.Kind(); {
	case kind == reflect.Struct:
		for i, f := range Of(v.Type()) {
			if !IsScalar(f.Type) && f.Reachable() && !f.Unfilled() {
				c.detach(v.Field(i))
			}
		}
	case !v.CanSet() || IsScalar(v.Type()) || v.IsZero():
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
