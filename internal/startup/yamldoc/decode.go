package yamldoc

import (
	"fmt"
	"reflect"
	"slices"

	"github.com/shallot/shallot/internal/fields"

	"github.com/shallot/shallot/internal/fault"
)

// Decoder decodes nodes strictly, and goes on after a mistake to find the rest.
type Decoder struct {
	Faults *fault.List
	// Discreet keeps values out of messages, for options that may be secret.
	Discreet bool
	// Unfinished, if set, takes the faults that a source beneath could have mended.
	Unfinished *fault.List
	// Prepare, if set, is given each struct before its keys are decoded into it.
	Prepare func(reflect.Value)

	members map[reflect.Type][]fields.Member
	key     string // the nearest key above the value being decoded
	splits  bool   // that key is a field with the tag split:"comma"
	inList  bool
	inMeta  bool // whose values are hidden, as options are
}

// Decodable is a type that decodes itself.
type Decodable interface {
	DecodeNode(d *Decoder, n *Node)
}

// Decode stores n in what target points to. Nothing leaves it as it is.
func (d *Decoder) Decode(n *Node, target any) { d.decode(n, reflect.ValueOf(target).Elem()) }

// Struct is Decode by fields, for the DecodeNode method of a struct.
func (d *Decoder) Struct(n *Node, target any) { d.decodeStruct(n, reflect.ValueOf(target).Elem()) }

// Key returns the nearest key above the value that is being decoded.
func (d *Decoder) Key() string { return d.key }

// InList reports whether the value that is being decoded is inside a list, where sources don't merge.
func (d *Decoder) InList() bool { return d.inList }

// Want reports that n is not what the key above it takes.
func (d *Decoder) Want(n *Node, what string) {
	d.Faults.Addf(n.At, "%s%s", d.prefix(), d.want(n, what))
}

func (d *Decoder) want(n *Node, what string) string {
	if d.withholds(n) {
		return "want " + what
	}
	return "want " + what + ", not " + n.Show()
}

func (d *Decoder) warnf(about fault.Topic, n *Node, format string, args ...any) {
	d.Faults.Warnf(about.Named(d.key), n.At, "%s%s", d.prefix(), fmt.Sprintf(format, args...))
}

func (d *Decoder) prefix() string {
	if d.key == "" {
		return ""
	}
	return d.key + ": "
}

func (d *Decoder) show(n *Node) string {
	if d.withholds(n) {
		return "the value"
	}
	return n.Show()
}

func (d *Decoder) withholds(n *Node) bool {
	return d.Discreet && n.Kind == Scalar && n.Env == "" && !harmless(d.key, n.Text)
}

// harmless reports whether a misplaced value is too short to be a secret.
func harmless(key, text string) bool { return len(text) < 6 && !secretName(key) }

func (d *Decoder) decode(n *Node, v reflect.Value) {
	if n == nil {
		return
	}
	if n.Kind == Null {
		if n.Commented && v.Kind() == reflect.String {
			d.warnf(fault.DoubtfulYAML, n, "# starts a comment, so there is no value: quote a value that starts with #")
		}
		return
	}
	if v.Type() == reflect.TypeFor[*Node]() {
		v.Set(reflect.ValueOf(n))
		return
	}
	if n.isLeftOut(v.Type()) {
		return
	}
	if v.Kind() == reflect.Pointer {
		v.Set(reflect.New(v.Type().Elem()))
		d.decode(n, v.Elem())
		return
	}
	if n.Kind == Invalid || !d.Discreet && !d.inMeta && d.RefuseSecret(n) {
		return
	}
	if IsRef(v.Type()) {
		slot, _ := OpenRef(v)
		*slot = &Target{Node: n, At: n.At}
		return
	}
	if own, ok := v.Addr().Interface().(Decodable); ok {
		own.DecodeNode(d, n)
		return
	}
	if UnmarshalsYAML(v.Type()) {
		d.unmarshal(n, v)
		return
	}
	if v.Addr().MethodByName("UnmarshalYAML").IsValid() {
		d.warnf(fault.UncalledMethod, n, "the UnmarshalYAML method of %s is not called: have it take a *yaml.Node of gopkg.in/yaml.v3, or a func(any) error", v.Type())
	}
	switch parse := parserOf(v.Type(), n); {
	case n.Unknown && (parse != nil || isNumberOrBool(v)):
		// Only text can take a stand-in. The rest keeps its default.
	case parse != nil:
		d.decodeText(n, v, parse)
	default:
		d.decodeByKind(n, v)
	}
}

func (d *Decoder) decodeByKind(n *Node, v reflect.Value) {
	switch v.Kind() {
	case reflect.Struct:
		d.decodeStruct(n, v)
	case reflect.Map:
		d.decodeMap(n, v)
	case reflect.Slice:
		d.decodeSlice(n, v)
	case reflect.Interface, reflect.Func, reflect.Chan, reflect.Array:
		if v.Type() != reflect.TypeFor[any]() {
			d.Faults.Addf(n.At, "%s can be set only from Go", d.key)
			return
		}
		v.Set(reflect.ValueOf(d.untyped(n)))
	default:
		d.decodeScalar(n, v)
	}
}

// Each calls fn for each entry of a map, with messages naming its key.
func (d *Decoder) Each(n *Node, fn func(key, value *Node)) {
	if n.Kind != Map {
		d.Want(n, "a map")
		return
	}
	outer := *d
	defer func() { d.key, d.splits, d.inMeta = outer.key, outer.splits, outer.inMeta }()
	for i, key := range n.Keys {
		d.inMeta = outer.key == "meta"
		if d.key, d.splits = key.Text, false; key.Env != "" {
			d.key = "${" + key.Env + "}"
		}
		fn(key, n.Items[i])
	}
}

func (d *Decoder) decodeMap(n *Node, v reflect.Value) {
	v.Set(reflect.MakeMap(v.Type()))
	d.Each(n, func(keyNode, valueNode *Node) {
		key, value := reflect.New(v.Type().Key()).Elem(), reflect.New(v.Type().Elem()).Elem()
		before := d.Faults.Added()
		if d.decode(keyNode, key); d.Faults.Added() == before && !keyNode.Unknown && v.MapIndex(key).IsValid() {
			d.warnf(fault.DoubtfulYAML, keyNode, "this is an earlier key in another spelling, and replaces it: remove one of the two")
		}
		d.decode(valueNode, value)
		v.SetMapIndex(key, value)
	})
}

func (d *Decoder) decodeStruct(n *Node, v reflect.Value) {
	if d.Prepare != nil {
		d.Prepare(v)
	}
	members, known := d.members[v.Type()]
	if !known {
		if d.members == nil {
			d.members = map[reflect.Type][]fields.Member{}
		}
		members = fields.Members(v.Type(), fields.YAML)
		d.members[v.Type()] = members
	}
	d.Each(n, func(key, value *Node) {
		named := func(m fields.Member) bool { return m.Key == key.Text }
		i := slices.IndexFunc(members, named)
		if i < 0 {
			if i = slices.IndexFunc(members, func(m fields.Member) bool { return m.Alias() == key.Text }); i >= 0 && n.Get(members[i].Key) != nil {
				d.Faults.Addf(key.At, "%s and %s are one key: remove one of the two", key.Text, members[i].Key)
			}
		}
		if i >= 0 {
			if slices.ContainsFunc(members[i+1:], named) {
				d.warnf(fault.IdleTag, key, "%s has several fields with this key, and only the first is set: give each a yaml tag of its own", v.Type())
			}
			m, field := members[i], v.FieldByIndex(members[i].Index)
			d.splits = m.Split
			d.decode(value, field)
			d.warnOfEmptied(value, field, m.Emptied)
			if m.Socket {
				placeSocket(field, value.Dir)
			}
			return
		}
		var keys []string
		for _, m := range members {
			keys = append(keys, m.Key)
		}
		d.Faults.Addf(key.At, "unknown key %s%s", key.Show(), fault.Suggest(key.Text, keys))
	})
}

// warnOfEmptied speaks up when a variable with no default has left v empty.
// effect is the field's emptied tag, which says what is then no longer checked.
func (d *Decoder) warnOfEmptied(n *Node, v reflect.Value, effect string) {
	empty := (v.Kind() == reflect.String || v.Kind() == reflect.Slice) && v.Len() == 0
	if effect == "" || n.expected == "" || !empty || n.Kind == Invalid || len(n.Items) > 0 {
		return
	}
	if n.fromFile {
		d.warnf(fault.EmptyVariable, n, "${%s} is empty, so %s: give it a value, or remove the key", n.expected, effect)
		return
	}
	written := n.expected
	if n.Kind == List {
		written += "[]"
	}
	d.warnf(fault.EmptyVariable, n, "${%s} is empty, so %s: give it a value, or write ${%s:-} if that is meant", n.expected, effect, written)
}
