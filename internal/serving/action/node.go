package action

import (
	"cmp"
	"encoding"
	"encoding/json"
	"mime/multipart"
	"reflect"
	"slices"
	"strings"
	"time"

	"github.com/shallot/shallot/internal/fields"
	"github.com/shallot/shallot/internal/signature"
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
	simple   bool                // a JSON leaf with no decoder of its own
	quoted   reflect.Type        // for a JSON leaf with the option string: a struct around it
	asList   *node               // what a loose value becomes, in text
	asDict   *node
}

type kind int

const (
	unfit kind = iota // the source can't fill it
	leaf
	upload
	pointer
	optional // bind.Optional
	list
	dict
	object
	loose // any
)

// member is one way to fill one field of a struct.
type member struct {
	reflect.StructField
	source signature.Source
	name   string // as this source has it
	node   *node
	// zeroFails is set if required refuses a 0 or false, which then needs other words than an absence.
	zeroFails bool

	label  string   // Type.Field, for the programmer
	header string   // the canonical form of name
	longer []string // other fields' names that start with name, such as name[x]
}

// nodes has those that are built or being built, as a type may contain itself.
type nodes map[nodeKey]*node

type nodeKey struct {
	typ    reflect.Type
	source signature.Source
	layout string
	option bool   // comma in text, string in JSON
	rules  string // that the value will be checked by; "-" if nothing in it will be
}

func (key nodeKey) json() bool { return key.source == signature.JSON || key.source == signature.Body }

func (key nodeKey) of(t reflect.Type) nodeKey {
	key.typ = t
	return key
}

// items returns the key for the items of a slice or map.
func (key nodeKey) items() nodeKey {
	_, rules, dives := strings.Cut(","+key.rules+",", ",dive,")
	if _, after, hasKeys := strings.Cut(rules, "endkeys,"); hasKeys && strings.HasPrefix(rules, "keys,") {
		rules = after
	} else if !dives || !key.checked() || strings.HasPrefix(rules, "keys,") {
		rules = "-"
	}
	key.typ, key.rules = key.typ.Elem(), strings.TrimSuffix(rules, ",")
	return key
}

// checked reports whether the rules inside the value apply, if it isn't zero.
func (key nodeKey) checked() bool {
	_, custom := reflect.PointerTo(key.typ).MethodByName("ValidatorValue")
	return key.rules != "-" && !custom && !strings.Contains(key.rules, "structonly") && !strings.Contains(key.rules, "nostructlevel")
}

// overflows reports whether v is sure to be refused for having too many items.
func (n *node) overflows(v reflect.Value) bool {
	return n.most >= 0 && v.Kind() != reflect.Array && v.Len() > n.most
}

func (built nodes) member(sf reflect.StructField, source signature.Source, name string, checked bool) *member {
	key := nodeKey{typ: sf.Type, source: source, rules: "-"}
	if checked {
		key.rules = sf.Tag.Get("validate")
	}
	key.layout, _ = fields.Layout(sf.Tag) // lint reports it.
	if key.json() {
		key.option = slices.Contains(optionsIn(sf.Tag, signature.JSON), "string") && isScalar(fields.Indirect(sf.Type))
	} else {
		key.option = slices.Contains(optionsIn(sf.Tag, source), "comma")
	}
	held := fields.Held(sf.Type)
	zeroFails := strings.Contains(sf.Tag.Get("validate"), "required") && isScalar(held) && held.Kind() != reflect.String
	return &member{StructField: sf, source: source, name: name, node: built.node(key), zeroFails: zeroFails}
}

func isInteger(t reflect.Type) bool { return reflect.Zero(t).CanInt() || reflect.Zero(t).CanUint() }

func isScalar(t reflect.Type) bool {
	return t.Kind() == reflect.String || t.Kind() == reflect.Bool || isInteger(t) || reflect.Zero(t).CanFloat()
}

func isUpload(t reflect.Type) bool {
	return t == reflect.TypeFor[*multipart.FileHeader]() || t == reflect.TypeFor[[]*multipart.FileHeader]()
}

func decodesItself(t reflect.Type) bool {
	return reflect.PointerTo(t).Implements(reflect.TypeFor[json.Unmarshaler]())
}

// isOpaque reports whether the struct t stands for one value, as sql.NullString
// and url.URL do, so that no client would send its fields.
func isOpaque(t reflect.Type) bool {
	methods := reflect.PointerTo(t)
	return methods.Implements(reflect.TypeFor[interface{ Scan(any) error }]()) || methods.Implements(reflect.TypeFor[encoding.BinaryUnmarshaler]())
}

func (built nodes) node(key nodeKey) *node {
	if n := built[key]; n != nil {
		return n
	}
	t := key.typ
	n := &node{typ: t, defaults: defaultsOf(t), most: -1}
	built[key] = n
	if key.json() {
		n.classifyJSON(key)
	} else {
		n.classifyText(key)
	}
	switch n.kind {
	case pointer:
		n.elem = built.node(key.of(t.Elem()))
	case list, dict:
		if n.elem = built.node(key.items()); key.checked() {
			n.most = fields.MostItems(key.rules)
		}
	case optional:
		n.elem = built.node(key.of(fields.Held(t)))
	case object:
		n.members = built.members(t, key.source, key.checked())
	case loose:
		key.rules = "-"
		n.asList, n.asDict = built.node(key.of(reflect.TypeFor[[]any]())), built.node(key.of(reflect.TypeFor[map[string]any]()))
	}
	return n
}

func (n *node) classifyText(key nodeKey) {
	t := n.typ
	switch n.parse = fields.ParserOf(t, key.layout); {
	case n.parse != nil:
		n.kind = leaf
	case t == reflect.TypeFor[*multipart.FileHeader]() && key.source == signature.Form:
		n.kind = upload
	case t == reflect.TypeFor[multipart.FileHeader]():
	case t.Kind() == reflect.Pointer && t.Elem().Kind() != reflect.Pointer:
		n.kind = pointer
	case t.Kind() == reflect.Slice:
		item := fields.Indirect(t.Elem())
		n.kind, n.split = list, key.option || isInteger(item) && !fields.ReadsText(item) && item != reflect.TypeFor[time.Duration]()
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
	case t == reflect.TypeFor[time.Time]() || t == reflect.TypeFor[time.Duration]():
		n.parse = fields.ParserOf(t, key.layout)
	case decodesItself(t) || fields.ReadsText(t) || t.Kind() == reflect.Slice && t.Elem().Kind() == reflect.Uint8:
	case t.Kind() == reflect.Pointer:
		n.kind = pointer
	case t.Kind() == reflect.Slice || t.Kind() == reflect.Array:
		n.kind = list
	case t.Kind() == reflect.Map && t.Key() != reflect.TypeFor[time.Duration]() &&
		(t.Key().Kind() == reflect.String || isInteger(t.Key()) || fields.ReadsText(t.Key())):
		n.kind, n.parse = dict, fields.ParserOf(t.Key(), "")
	case t.Kind() == reflect.Struct:
		n.kind = object
	case t.Kind() == reflect.Interface && t.NumMethod() == 0:
		n.kind = loose
	default:
		n.simple = t != reflect.TypeFor[json.Number]()
	}
}

// members returns the fields of a struct inside an input. As in encoding/json, the
// shallowest field of a name wins, then a tagged one, and after a tie none does.
func (built nodes) members(t reflect.Type, source signature.Source, checked bool) (members []*member) {
	all := candidates(t, source, nil, []reflect.Type{t})
	for i, c := range all {
		hidden := false
		for j, other := range all {
			hidden = hidden || j != i && other.name == c.name && other.rank <= c.rank
		}
		if !hidden {
			members = append(members, built.member(c.StructField, source, c.name, checked && isChecked(t, c.Index)))
		}
	}
	return members
}

// isChecked reports whether the embedded structs on the way to a field let its rules apply.
func isChecked(t reflect.Type, index []int) bool {
	for i := 1; i < len(index); i++ {
		if sf := t.FieldByIndex(index[:i]); !(nodeKey{typ: fields.Indirect(sf.Type), rules: sf.Tag.Get("validate")}).checked() {
			return false
		}
	}
	return true
}

type candidate struct {
	reflect.StructField
	name string
	rank int
}

func candidates(t reflect.Type, source signature.Source, index []int, outer []reflect.Type) (all []candidate) {
	for sf := range t.Fields() {
		sf.Index = slices.Concat(index, sf.Index)
		name, skipped := nestedName(sf.Tag, source)
		inner := fields.Indirect(sf.Type)
		embedded := sf.Anonymous && inner.Kind() == reflect.Struct
		switch {
		case skipped || !sf.IsExported() && !embedded:
		case embedded && name == "":
			if !slices.Contains(outer, inner) {
				all = append(all, candidates(inner, source, sf.Index, append(outer, inner))...)
			}
		case name == "":
			all = append(all, candidate{sf, sf.Name, 2*len(index) + 1})
		default:
			all = append(all, candidate{sf, name, 2 * len(index)})
		}
	}
	return all
}

// nestedName returns the name that a tag gives a nested field. In text that is
// its source's own, or else what another source calls it.
func nestedName(tag reflect.StructTag, source signature.Source) (name string, skipped bool) {
	sources := []signature.Source{source, signature.Query, signature.Form, signature.JSON}
	if source == signature.JSON || source == signature.Body {
		sources = sources[3:]
	}
	for _, s := range sources {
		if name := nameIn(tag, s); name != "" {
			return name, tag.Get(string(s)) == "-"
		}
	}
	return "", false
}

// field returns m's field of v, and makes the embedded structs on the way to it.
// The result is not valid if one of them can't be made, being unexported.
func (m *member) field(v reflect.Value) reflect.Value {
	for _, i := range m.Index {
		if v.Kind() == reflect.Pointer && v.IsNil() {
			if !v.CanSet() {
				return reflect.Value{}
			}
			v.Set(reflect.New(v.Type().Elem()))
			if set := defaultsOf(v.Type().Elem()); set != nil {
				set(v.Elem())
			}
		}
		v = reflect.Indirect(v).Field(i)
	}
	if v.Kind() != reflect.Struct && !v.CanSet() {
		return reflect.Value{}
	}
	return v
}

// find returns the member of that name, or else of that name in another case.
func (n *node) find(name string) *member {
	for _, m := range n.members {
		if m.name == name {
			return m
		}
	}
	for _, m := range n.members {
		if strings.EqualFold(m.name, name) {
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

// deep reports whether text needs keys in brackets to fill n.
func (n *node) deep() bool {
	if n.kind == pointer {
		n = n.elem
	}
	if n.kind == list {
		n = n.elem
	}
	return n.kind != leaf && n.kind != upload
}
