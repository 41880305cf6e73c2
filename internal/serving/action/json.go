package action

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"reflect"
	"slices"
	"strconv"
	"strings"

	"github.com/shallot/shallot/internal/fields"
)

// maxGrowth bounds the memory of a body's values, as a multiple of its size. Three
// bytes of JSON make a whole struct, however large, and eight a map with eight places.
const (
	maxGrowth = 60
	mapGroup  = 8
)

// decodeJSON fills the input's fields that come from JSON. It walks objects and
// arrays itself, which encoding/json can't do for it: to give each new item its
// defaults, to read every form of time, and to name each bad value by its path.
func (b *binder) decodeJSON(r *reader, in reflect.Value, data []byte) error {
	if data = bytes.TrimPrefix(data, []byte("\uFEFF")); len(data) == 0 {
		return nil
	}
	lengths, tooDeep := survey(data)
	if tooDeep {
		return r.refuse(http.StatusBadRequest, "request.depth", strconv.Itoa(maxNesting), nil)
	}
	if !json.Valid(data) {
		err := json.Unmarshal(data, new(json.RawMessage))
		detail := err.Error()
		if syntax, ok := errors.AsType[*json.SyntaxError](err); ok {
			detail = fmt.Sprintf("%v at byte %d", syntax, syntax.Offset)
		}
		return r.refuse(http.StatusBadRequest, "request.json", detail, err)
	}
	c := cursor{data: data, lengths: lengths}
	r.budget = maxGrowth * max(len(data), 1<<20)
	switch {
	case b.whole != nil:
		r.readMember(in, b.whole, &c)
	case b.selfDecoding:
		return b.decodeItself(r, in, data)
	default:
		r.readJSON(in, b.json, &c)
	}
	return r.refuseBody()
}

// refuseBody returns an error if the body itself is at fault, and not a field in it.
func (r *reader) refuseBody() error {
	if r.budget < 0 {
		return r.refuse(http.StatusRequestEntityTooLarge, "request.items", "", nil)
	}
	if len(r.bad) == 0 || r.bad[0].Field != "" {
		return nil
	}
	key := "request.body"
	if kind := r.bad[0].Param; kind == "object" || kind == "array" {
		key = "request." + kind
	} else if kind == "once" {
		key = "request.repeated"
	}
	return r.refuse(http.StatusBadRequest, key, r.bad[0].Detail, nil)
}

// decodeItself calls an input's own UnmarshalJSON, and undoes what that does to
// the fields of other sources.
func (b *binder) decodeItself(r *reader, in reflect.Value, data []byte) error {
	var kept []reflect.Value
	for _, m := range b.Guarded {
		field := reach(in, m.Index)
		kept = append(kept, fields.Copy(field))
		field.SetZero()
	}
	err := json.Unmarshal(data, in.Addr().Interface())
	if b.readOnly {
		resetReadOnly(in)
	}
	for i, m := range b.Guarded {
		reach(in, m.Index).Set(kept[i])
	}
	if err == nil {
		return nil
	}
	// Its error names no field, but the fields' types may tell which is wrong.
	if r.readJSON(reflect.New(b.Type).Elem(), b.json, &cursor{data: data}); r.bad == nil {
		return r.refuse(http.StatusBadRequest, "request.body", "", err)
	}
	return r.refuseBody()
}

// readJSON fills v from the next value.
func (r *reader) readJSON(v reflect.Value, n *node, c *cursor) {
	switch first := c.peek(); {
	case n.kind == leaf:
		r.readJSONLeaf(v, n, c.value())
	case n.kind == optional:
		v.SetZero()
		value, sent := fields.Open(v)
		if sent.SetBool(true); first == 'n' {
			c.value()
		} else {
			r.readJSON(n.elem.fresh(value), n.elem, c)
		}
	case first == 'n':
		if c.value(); n.kind != object && n.kind != wrapper && v.Kind() != reflect.Array {
			v.SetZero()
		}
	case n.kind == pointer:
		if first == '"' && n.elem.kind == leaf && n.elem.parse != nil && c.data[c.at+1] == '"' {
			c.value() // a blank date input
			return
		}
		if v.IsNil() {
			r.spend(1, n.elem.typ)
			v.Set(reflect.New(n.elem.typ))
			n.elem.fresh(v.Elem())
		}
		r.readJSON(v.Elem(), n.elem, c)
	case n.kind == loose:
		if value, err := decodeLoose(c.value()); err != nil {
			r.fail(fields.Unreadable("", ""))
		} else {
			v.Set(reflect.ValueOf(value))
		}
	case n.kind == list && first == '[':
		r.readArray(v, n, c)
	case n.kind == dict && first == '{':
		r.readDict(v, n, c)
	case n.members != nil && first == '{', n.kind == object && first == '{':
		r.readObject(v, n, c)
	case n.kind == wrapper:
		r.readWrapper(v, n, c.value())
	default:
		c.value()
		r.fail(fields.Wanted(n.typ))
	}
}

// readWrapper fills v from the value that it stands for.
func (r *reader) readWrapper(v reflect.Value, n *node, raw []byte) {
	if raw[0] == '[' && v.Kind() == reflect.Array { // as encoding/json writes it
		r.readJSONLeaf(v, n, raw)
		return
	}
	held, before, text := reflect.New(n.elem.typ).Elem(), len(r.bad), textOf(raw)
	if r.readJSONLeaf(held, n.elem, raw); len(r.bad) == before && (text != "" || held.Kind() == reflect.String) {
		r.fail(n.wrapper.Set(v, held, text))
	}
}

// textOf returns a JSON value without the quotes of a string.
func textOf(raw []byte) string {
	if raw[0] == '"' {
		raw = unquote(raw)
	}
	return string(raw)
}

// room returns how many items will be read of the array or object that c has
// just entered, or 0 if they are few.
func (n *node) room(c *cursor) int {
	if length := c.lengths[c.at]; n.most < 0 || length <= n.most {
		return length
	}
	return n.most + 1
}

func (r *reader) readArray(v reflect.Value, n *node, c *cursor) {
	c.open()
	length := n.room(c)
	if v.Kind() == reflect.Slice && c.peek() == ']' {
		v.Set(reflect.MakeSlice(n.typ, 0, 0))
	} else if v.Kind() == reflect.Slice {
		v.SetZero()
	}
	for i := 0; c.more(); i++ {
		r.enter(step{index: i})
		switch {
		case r.full() || n.overflows(v):
			c.value()
		case v.Kind() == reflect.Slice:
			// Growing by steps would take several times the memory. Its first items have shown that it is worth it.
			if more := length - i; i == manyItems && more > 0 && r.spend(more, n.elem.typ) {
				v.Grow(more)
			} else if i < manyItems || length == 0 {
				r.spend(1, n.elem.typ)
			}
			r.readJSON(n.elem.fresh(fields.Append(v)), n.elem, c)
		case i < v.Len():
			r.readJSON(v.Index(i), n.elem, c)
		default:
			c.value()
		}
		r.leave()
	}
}

func (r *reader) readDict(v reflect.Value, n *node, c *cursor) {
	c.open()
	room := n.room(c)
	if !r.spend(room, n.typ.Key()) || !r.spend(room, n.elem.typ) {
		room = 0
	}
	if v.IsNil() {
		v.Set(reflect.MakeMapWithSize(n.typ, room))
	}
	key, item := reflect.New(n.typ.Key()).Elem(), reflect.New(n.elem.typ).Elem()
	for ; c.more(); r.leave() {
		name := string(unquote(c.value()))
		if r.enter(step{index: -1, key: name}); r.full() || n.overflows(v) {
			c.value()
			continue
		}
		if room == 0 && v.Len()%mapGroup == 0 {
			_ = r.spend(mapGroup+1, n.typ.Key()) && r.spend(mapGroup, n.elem.typ)
		}
		if n.parse(key, name) != nil {
			r.fail(fields.Unreadable("key", ""))
		}
		item.SetZero()
		r.readJSON(n.elem.fresh(item), n.elem, c)
		v.SetMapIndex(key, item)
	}
}

func (r *reader) readObject(v reflect.Value, n *node, c *cursor) {
	var failed []*member
	for c.open(); c.more(); {
		m := n.find(string(unquote(c.value())))
		if m == nil || r.full() {
			c.value()
			continue
		}
		if r.depth == 0 && slices.Contains(failed, m) {
			// The value that comes last may be sound, so naming just the field would mislead.
			r.bad = []fields.Violation{*fields.Unreadable("once", m.Key)}
			return
		}
		before := len(r.bad)
		if r.readMember(v, m, c); len(r.bad) > before {
			failed = append(failed, m)
		}
	}
}

func (r *reader) readMember(v reflect.Value, m *member, c *cursor) {
	r.enter(step{member: m})
	if field, null := reach(v, m.Index), c.peek() == 'n'; !field.IsValid() {
		c.value()
		r.fail(fields.Unreadable("", ""))
	} else if r.readJSON(field, m.node, c); !null {
		r.noteZero(m, field)
	} else if m.HasDefault && m.node.kind == wrapper && m.node.wrapper.Nullable {
		field.SetZero()
	}
	r.leave()
}

func (r *reader) readJSONLeaf(v reflect.Value, n *node, raw []byte) {
	var err error
	switch {
	case n.simple && setSimple(v, raw):
	case n.parse != nil && raw[0] == '"':
		if len(raw) > 2 { // a blank date input counts as absent
			r.fail(n.parse(v, string(unquote(raw))))
		}
	case n.parse != nil && v.Kind() == reflect.Struct && raw[0] != 'n':
		r.fail(n.parse(v, string(raw))) // a number, if the layout is unix
	case n.quoted != nil:
		around := reflect.New(n.quoted)
		around.Elem().Field(0).Set(v)
		err = json.Unmarshal(slices.Concat([]byte(`{"v":`), raw, []byte("}")), around.Interface())
		v.Set(around.Elem().Field(0))
	case !v.CanInterface():
		r.fail(fields.Unreadable("", ""))
	case n.wrapper != nil && raw[0] != '{' && n.wrapper.Refuse(textOf(raw)) != nil:
		r.fail(fields.Wanted(n.wrapper.Held))
	default:
		if err = json.Unmarshal(raw, v.Addr().Interface()); n.readOnly {
			resetReadOnly(v)
		}
	}
	if err != nil {
		r.explain(n, raw, err)
	}
}

// setSimple sets the commonest values, and leaves the rest to encoding/json.
func setSimple(v reflect.Value, raw []byte) bool {
	switch {
	case v.Kind() == reflect.String && raw[0] == '"':
		v.SetString(string(unquote(raw)))
	case v.Kind() == reflect.Bool && (raw[0] == 't' || raw[0] == 'f'):
		v.SetBool(raw[0] == 't')
	case v.CanInt():
		n, err := strconv.ParseInt(string(raw), 10, v.Type().Bits())
		if err != nil {
			return false
		}
		v.SetInt(n)
	case v.CanFloat():
		n, err := strconv.ParseFloat(string(raw), v.Type().Bits())
		if err != nil {
			return false
		}
		v.SetFloat(n)
	default:
		return false
	}
	return true
}

func (r *reader) explain(n *node, raw []byte, err error) {
	mismatch, ok := errors.AsType[*json.UnmarshalTypeError](err)
	switch {
	case n.quoted != nil && raw[0] != '"':
		r.fail(fields.Unreadable("string", ""))
		return
	case !ok || mismatch.Type == nil:
		r.fail(fields.Unreadable("", ""))
		return
	case mismatch.Field != "" && n.quoted == nil: // inside a type that has its own decoder
		r.enter(step{member: &member{Member: fields.Member{Key: mismatch.Field}}})
		defer r.leave()
	}
	if number, ok := strings.CutPrefix(mismatch.Value, "number "); ok && strings.Trim(number, "-0123456789") == "" && fields.IsInteger(mismatch.Type) {
		r.fail(fields.OutOfRange(mismatch.Type))
	} else {
		r.fail(fields.Wanted(mismatch.Type))
	}
}
