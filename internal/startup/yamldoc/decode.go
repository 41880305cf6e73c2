package yamldoc

import (
	"encoding"
	"path/filepath"
	"reflect"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/shallot/shallot/internal/fault"
)

// Decoder decodes nodes strictly, and goes on after a mistake to find the rest.
type Decoder struct {
	Faults *fault.List
	// Discreet keeps values out of messages, for options that may be secret.
	Discreet bool

	fields map[reflect.Type][]Field
	key    string // the nearest key above the value being decoded
}

// Decodable is a type that decodes itself.
type Decodable interface {
	DecodeNode(d *Decoder, n *Node)
}

// Decode stores n in what target points to. Nothing leaves it as it is.
func (d *Decoder) Decode(n *Node, target any) { d.decode(n, reflect.ValueOf(target).Elem()) }

// Struct is Decode by fields, for the DecodeNode method of a struct.
func (d *Decoder) Struct(n *Node, target any) { d.decodeStruct(n, reflect.ValueOf(target).Elem()) }

// Want reports that n is not what the key above it takes.
func (d *Decoder) Want(n *Node, what string) {
	key := ""
	if d.key != "" {
		key = d.key + ": "
	}
	if d.Discreet && n.Kind == Scalar && n.Env == "" && !harmless(d.key, n.Text) {
		d.Faults.Addf(n.At, "%swant %s", key, what)
		return
	}
	d.Faults.Addf(n.At, "%swant %s, not %s", key, what, n.Show())
}

// harmless reports whether a misplaced value is too short to be a secret.
func harmless(key, text string) bool { return len(text) < 6 && !secretName(key) }

func (d *Decoder) decode(n *Node, v reflect.Value) {
	if n == nil || n.Kind == Null {
		return
	}
	if v.Type() == reflect.TypeFor[*Node]() {
		v.Set(reflect.ValueOf(n))
		return
	}
	if v.Kind() == reflect.Pointer {
		v.Set(reflect.New(v.Type().Elem()))
		d.decode(n, v.Elem())
		return
	}
	if n.Kind == Invalid {
		return
	}
	switch target := v.Addr().Interface().(type) {
	case Decodable:
		target.DecodeNode(d, n)
	case encoding.TextUnmarshaler:
		d.decodeText(n, v, target)
	default:
		d.decodeByKind(n, v)
	}
}

func (d *Decoder) decodeText(n *Node, v reflect.Value, target encoding.TextUnmarshaler) {
	if n.Kind != Scalar {
		d.Want(n, "a single value")
		return
	}
	switch err := target.UnmarshalText([]byte(n.Text)); {
	case err == nil:
	case Special(v.Type()) == "Size":
		d.Want(n, strings.TrimPrefix(err.Error(), "want "))
	case n.Env != "" || secretName(d.key):
		// The error may quote any part of the value.
		d.Want(n, "a valid "+v.Type().String())
	default:
		d.Faults.Addf(n.At, "%s: %s", d.key, hideCredentials(err.Error()))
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
		v.Set(reflect.ValueOf(untyped(n)))
	default:
		if want := setScalar(n, v); want != "" {
			d.Want(n, want)
		}
	}
}

func (d *Decoder) decodeSlice(n *Node, v reflect.Value) {
	if v.Type().Elem().Kind() == reflect.Uint8 && n.Kind == Scalar {
		v.SetBytes([]byte(n.Text))
		return
	}
	items := n.Items
	if n.Kind != List {
		items = []*Node{n} // one value where a list is allowed
	}
	list := reflect.MakeSlice(v.Type(), 0, len(items))
	for _, item := range items {
		if item.Kind == Null {
			d.Faults.Addf(item.At, "%s: this list item is empty", d.key)
		} else if item.Kind != Invalid {
			list = reflect.Append(list, reflect.Zero(v.Type().Elem()))
			d.decode(item, list.Index(list.Len()-1))
		}
	}
	v.Set(list)
}

// Each calls fn for each entry of a map, with messages naming its key.
func (d *Decoder) Each(n *Node, fn func(key, value *Node)) {
	if n.Kind != Map {
		d.Want(n, "a map")
		return
	}
	defer func(outer string) { d.key = outer }(d.key)
	for i, key := range n.Keys {
		if d.key = key.Text; key.Env != "" {
			d.key = "${" + key.Env + "}"
		}
		fn(key, n.Items[i])
	}
}

func (d *Decoder) decodeMap(n *Node, v reflect.Value) {
	v.Set(reflect.MakeMap(v.Type()))
	d.Each(n, func(keyNode, valueNode *Node) {
		key, value := reflect.New(v.Type().Key()).Elem(), reflect.New(v.Type().Elem()).Elem()
		d.decode(keyNode, key)
		d.decode(valueNode, value)
		v.SetMapIndex(key, value)
	})
}

func (d *Decoder) decodeStruct(n *Node, v reflect.Value) {
	fields, known := d.fields[v.Type()]
	if !known {
		if d.fields == nil {
			d.fields = map[reflect.Type][]Field{}
		}
		fields = Fields(v.Type())
		d.fields[v.Type()] = fields
	}
	d.Each(n, func(key, value *Node) {
		if i := slices.IndexFunc(fields, func(f Field) bool { return f.Key == key.Text }); i >= 0 {
			d.decode(value, v.FieldByIndex(fields[i].Index))
			return
		}
		var keys []string
		for _, f := range fields {
			keys = append(keys, f.Key)
		}
		d.Faults.Addf(key.At, "unknown key %s%s", key.Show(), fault.Suggest(key.Text, keys))
	})
}

// setScalar stores n in v, or says what v wants instead.
func setScalar(n *Node, v reflect.Value) (want string) {
	text := strings.TrimSpace(n.Text)
	var err error
	switch {
	case v.Type() == reflect.TypeFor[time.Duration]():
		var duration time.Duration
		duration, err = time.ParseDuration(strings.ReplaceAll(text, " ", ""))
		v.SetInt(int64(duration))
		want = "a duration with a unit, such as 500ms, 5s or 1m"
	case v.Kind() == reflect.String:
		v.SetString(n.Text)
		if Special(v.Type()) == "Path" && n.Text != "" && !filepath.IsAbs(n.Text) {
			v.SetString(filepath.Join(n.Dir, n.Text))
		}
		want = "text"
	case v.Kind() == reflect.Bool:
		value, known := parseBool(text)
		if v.SetBool(value); !known {
			err = strconv.ErrSyntax
		}
		want = "true or false"
	case v.CanInt():
		var i int64
		i, err = strconv.ParseInt(digits(text), 10, v.Type().Bits())
		v.SetInt(i)
		want = "a whole number"
	case v.CanUint():
		var u uint64
		u, err = strconv.ParseUint(digits(text), 10, v.Type().Bits())
		v.SetUint(u)
		want = "a whole number that isn't negative"
	case v.CanFloat():
		var f float64
		f, err = strconv.ParseFloat(text, v.Type().Bits())
		v.SetFloat(f)
		want = "a number"
	default:
		return "a value from Go"
	}
	if err != nil || n.Kind != Scalar {
		return want
	}
	return ""
}

// digits takes 1_000 and 200.0 for the whole numbers that they are.
func digits(text string) string { return strings.TrimSuffix(strings.ReplaceAll(text, "_", ""), ".0") }

func parseBool(text string) (value, known bool) {
	switch strings.ToLower(text) {
	case "true", "yes", "on", "1":
		return true, true
	case "false", "no", "off", "0":
		return false, true
	}
	return false, false
}

// untyped returns n as the maps, slices and scalars that encoding/json takes.
func untyped(n *Node) any {
	switch n.Kind {
	case List:
		list := make([]any, len(n.Items))
		for i, item := range n.Items {
			list[i] = untyped(item)
		}
		return list
	case Map:
		m := make(map[string]any, len(n.Keys))
		for i, key := range n.Keys {
			m[key.Text] = untyped(n.Items[i])
		}
		return m
	case Scalar:
		return untypedScalar(n)
	}
	return nil
}

func untypedScalar(n *Node) any {
	if n.Quoted || n.Env != "" {
		return n.Text
	}
	if n.Text == "true" || n.Text == "false" {
		return n.Text == "true"
	}
	if i, err := strconv.Atoi(n.Text); err == nil {
		return i
	}
	if f, err := strconv.ParseFloat(n.Text, 64); err == nil && strings.Contains(n.Text, ".") {
		return f
	}
	return n.Text
}
