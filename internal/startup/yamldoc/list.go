package yamldoc

import (
	"encoding"
	"reflect"
	"strings"

	"github.com/shallot/shallot/internal/fault"
	"github.com/shallot/shallot/internal/fields"
)

func (d *Decoder) decodeSlice(n *Node, v reflect.Value) {
	if v.Type().Elem().Kind() == reflect.Uint8 && n.Kind == Scalar {
		v.SetBytes([]byte(n.Text))
		d.warnOfLineEnd(n)
		return
	}
	defer func(outer bool) { d.inList = outer }(d.inList)
	d.inList = true
	items := n.Items
	if n.Kind != List {
		items = []*Node{n} // one value where a list is allowed
	}
	list := reflect.MakeSlice(v.Type(), 0, len(items))
	for _, written := range items {
		for _, item := range d.itemsIn(written, v.Type().Elem(), written == n) {
			if item.Kind == Null {
				d.Faults.Addf(item.At, "%s: this list item is empty", d.key)
			} else if item.Kind != Invalid {
				list = reflect.Append(list, reflect.Zero(v.Type().Elem()))
				d.decode(item, list.Index(list.Len()-1))
			}
		}
	}
	v.Set(list)
}

// itemsIn returns the items that n stands for. A variable can't hold a YAML list,
// so people write one in it with commas.
func (d *Decoder) itemsIn(n *Node, item reflect.Type, alone bool) []*Node {
	switch {
	case n.Env == "" || !strings.Contains(n.Text, ","):
	case d.splits || !holdsCommas(item, n.Text):
		return n.split()
	case alone:
		d.warnf(fault.DoubtfulYAML, n, `${%[1]s} has commas, and is read as one item: write "${%[1]s[]}" to split it, or ["${%[1]s}"] to keep it whole`, n.Env)
	}
	return []*Node{n}
}

// holdsCommas reports whether text, with its commas, could be one value of t.
func holdsCommas(t reflect.Type, text string) bool {
	t = fields.Pointee(t)
	v := reflect.New(t)
	if parser, ok := v.Interface().(encoding.TextUnmarshaler); ok {
		return parser.UnmarshalText([]byte(text)) == nil
	}
	return UnmarshalsYAML(t) || !isNumberOrBool(v.Elem())
}

func isNumberOrBool(v reflect.Value) bool {
	return v.Kind() == reflect.Bool || fields.IsNumber(v.Type())
}

// split returns a scalar's parts between commas, and a file's lines, trimmed, without the empty ones.
func (n *Node) split() (items []*Node) {
	for part := range strings.FieldsFuncSeq(n.Text, func(r rune) bool { return r == ',' || r == '\n' && n.fromFile }) {
		item := *n
		if item.Text = strings.TrimSpace(part); item.Text != "" {
			items = append(items, &item)
		}
	}
	return items
}
