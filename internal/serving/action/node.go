package action

import (
	"cmp"
	"encoding"
	"encoding/json"
	"mime/multipart"
	"reflect"
	"strings"
	"time"

	"github.com/shallot/shallot/internal/fields"
)

// node says how one source fills a value of one type.
type node struct {
	typ  reflect.Type
	kind kind

	parse    fields.Parser // of a leaf, or of a dict's keys. In JSON, only times and durations have one.
	elem     *node
	members  []*member
	defaults func(reflect.Value) // for a new value; nil if it has none
	most     int                 // items that its rules allow, or -1
	split    bool                // a list whose texts are split at commas
	boolean  bool                // a leaf in text that is one, or stands for one
	quotes   bool                // a list in a header
	simple   bool                // a JSON leaf with no decoder of its own
	quoted   reflect.Type        // for a JSON leaf with the option string: a struct around it
	asList   *node               // what a loose value becomes, in text
	asDict   *node
	wrapper  *fields.Wrapper
	readOnly bool // a JSON leaf whose own decoder may set fields that no client can
}

type kind int

const (
	unfit kind = iota // the source can't fill it
	leaf
	upload
	pointer
	optional // bind.Optional
	wrapper  // in JSON, one with no decoder of its own
	list
	dict
	object
	loose // any
)

// member is one way to fill one field of a struct.
type member struct {
	fields.Member
	node *node
	// zeroFails is set if required refuses a 0 or false, which then needs other words than an absence.
	zeroFails bool

	deep   bool
	header string   // the canonical form of Key
	longer []string // other fields' keys that start with Key, such as key[x]
}

// nodes has those that are built or being built, as a type may contain itself.
type nodes map[nodeKey]*node

type nodeKey struct {
	typ    reflect.Type
	source fields.Source
	layout string
	option bool          // comma in text, string in JSON
	rules  *fields.Rules // that the value will be checked by; nil if nothing in it will be
}

func (key nodeKey) of(t reflect.Type) nodeKey {
	key.typ = t
	return key
}

// items returns the key for the items of a slice or map.
func (key nodeKey) items() nodeKey {
	item := key.of(key.typ.Elem())
	if item.rules = nil; key.checked() {
		item.rules = key.rules.Items
	}
	return item
}

// checked reports whether the rules inside the value apply, if it isn't zero.
func (key nodeKey) checked() bool { return key.rules != nil && key.rules.Enter(key.typ) }

// overflows reports whether v is sure to be refused for having too many items.
func (n *node) overflows(v reflect.Value) bool {
	return n.most >= 0 && v.Kind() != reflect.Array && v.Len() > n.most
}

func (built nodes) member(m fields.Member, checked bool) *member {
	key := nodeKey{typ: m.Type, source: m.Source, layout: m.Layout, option: m.Comma() || m.Source.IsJSON() && m.Quoted()}
	if checked && m.Checked() {
		key.rules = m.Rules
	}
	held := fields.Held(m.Type)
	zeroFails := strings.Contains(m.Rules.Text, "required") && fields.IsScalar(held) && held.Kind() != reflect.String
	return &member{Member: m, node: built.node(key), zeroFails: zeroFails, deep: m.Deep()}
}

// isOpaque reports whether the struct t stands for one value, as url.URL does,
// so that no client would send its fields.
func isOpaque(t reflect.Type) bool {
	return fields.Has[interface{ Scan(any) error }](t) || fields.Has[encoding.BinaryUnmarshaler](t)
}

func (built nodes) node(key nodeKey) *node {
	if n := built[key]; n != nil {
		return n
	}
	t := key.typ
	n := &node{typ: t, defaults: defaultsOf(t), most: -1, wrapper: fields.WrapperOf(t)}
	built[key] = n
	if key.source.IsJSON() {
		n.classifyJSON(key)
	} else {
		n.classifyText(key)
	}
	switch n.kind {
	case pointer:
		n.elem = built.node(key.of(t.Elem()))
	case list, dict:
		if n.elem = built.node(key.items()); key.checked() {
			n.most = key.rules.MostItems()
		}
	case optional:
		n.elem = built.node(key.of(fields.Held(t)))
	case wrapper:
		n.elem = built.node(key.of(n.wrapper.Held))
		fallthrough // encoding/json writes it as an object
	case object:
		for _, m := range fields.Filled(t, key.source) {
			n.members = append(n.members, built.member(m, key.checked()))
		}
	case loose:
		key.rules = nil
		n.asList, n.asDict = built.node(key.of(reflect.TypeFor[[]any]())), built.node(key.of(reflect.TypeFor[map[string]any]()))
	}
	return n
}

func (n *node) classifyText(key nodeKey) {
	t := n.typ
	switch n.parse = fields.ParserOf(t, key.layout); {
	case n.parse != nil:
		n.kind, n.boolean = leaf, fields.Plainest(t).Kind() == reflect.Bool
	case t == reflect.TypeFor[*multipart.FileHeader]() && key.source == fields.Form:
		n.kind = upload
	case t == reflect.TypeFor[multipart.FileHeader]():
	case t.Kind() == reflect.Pointer && t.Elem().Kind() != reflect.Pointer:
		n.kind = pointer
	case t.Kind() == reflect.Slice:
		item := fields.Plainest(t.Elem())
		n.quotes = key.source == fields.Header
		n.kind, n.split = list, key.option || fields.IsInteger(item) && !fields.ReadsText(item) && item != reflect.TypeFor[time.Duration]()
	case t.Kind() == reflect.Map:
		if n.parse = fields.ParserOf(t.Key(), ""); n.parse != nil {
			n.kind = dict
		}
	case t.Kind() == reflect.Struct && !isOpaque(t) && !fields.IsOptional(t):
		n.kind = object
	case t.Kind() == reflect.Interface && t.NumMethod() == 0:
		n.kind = loose
	}
}

// classifyJSON makes a leaf of all that encoding/json is left to decode, or to refuse.
func (n *node) classifyJSON(key nodeKey) {
	n.kind = leaf
	switch t := n.typ; {
	case key.option:
		n.quoted = reflect.StructOf([]reflect.StructField{{Name: "V", Type: t, Tag: `json:"v,string"`}})
	case fields.IsOptional(t):
		n.kind = optional
	case t == reflect.TypeFor[time.Time]() || t == reflect.TypeFor[time.Duration]() || fields.IsTime(t) && !fields.DecodesItself(t):
		n.parse = fields.ParserOf(t, key.layout)
	case fields.DecodesItself(t) || t.Kind() == reflect.Slice && t.Elem().Kind() == reflect.Uint8:
		n.readOnly = hasReadOnly(t)
	case n.wrapper != nil:
		n.kind = wrapper
	case t.Kind() == reflect.Pointer:
		n.kind = pointer
	case t.Kind() == reflect.Slice || t.Kind() == reflect.Array:
		n.kind = list
	case t.Kind() == reflect.Map && t.Key() != reflect.TypeFor[time.Duration]() &&
		(t.Key().Kind() == reflect.String || fields.IsInteger(t.Key()) || fields.ReadsText(t.Key())):
		n.kind, n.parse = dict, fields.ParserOf(t.Key(), "")
	case t.Kind() == reflect.Struct:
		n.kind = object
	case t.Kind() == reflect.Interface && t.NumMethod() == 0:
		n.kind = loose
	default:
		n.simple = t != reflect.TypeFor[json.Number]()
	}
}

// reach returns the field of v at index, and makes the embedded structs on the way
// to it. The result is not valid if one of them can't be made, being unexported.
func reach(v reflect.Value, index []int) reflect.Value {
	for _, i := range index {
		if v.Kind() == reflect.Pointer && v.IsNil() {
			if !v.CanSet() {
				return reflect.Value{}
			}
			allocate(v)
		}
		v = reflect.Indirect(v).Field(i)
	}
	if v.Kind() != reflect.Struct && !v.CanSet() {
		return reflect.Value{}
	}
	return v
}

// allocate points v at a new struct that has its defaults.
func allocate(v reflect.Value) {
	v.Set(reflect.New(v.Type().Elem()))
	if set := defaultsOf(v.Type().Elem()); set != nil {
		set(v.Elem())
	}
}

// find returns the member of that name, or else of that name in another case.
func (n *node) find(name string) *member {
	for _, m := range n.members {
		if m.Key == name {
			return m
		}
	}
	for _, m := range n.members {
		if strings.EqualFold(m.Key, name) {
			return m
		}
	}
	return nil
}

// fresh gives v, which is zero, its defaults.
func (n *node) fresh(v reflect.Value) reflect.Value {
	if n.defaults != nil {
		n.defaults(v)
	}
	return v
}

// unfit returns a type at or inside n that its source can't fill, or nil.
func (n *node) unfit(seen map[*node]bool) (t reflect.Type) {
	if n == nil || seen[n] {
		return nil
	}
	if seen[n] = true; n.kind == unfit || n.kind == object && n.members == nil {
		return n.typ
	}
	for _, m := range n.members {
		t = cmp.Or(t, m.node.unfit(seen))
	}
	return cmp.Or(t, n.elem.unfit(seen))
}
