package action

import (
	"cmp"
	"iter"
	"reflect"
	"slices"
	"strconv"
	"strings"

	"github.com/shallot/shallot/internal/fields"
)

// readField fills m's field of the struct v from the pairs that are for it.
func (r *reader) readField(v reflect.Value, m *member, pairs []pair) {
	if len(pairs) == 0 {
		return
	}
	r.enter(step{member: m})
	switch field := reach(v, m.Index); {
	case !field.IsValid():
		r.fail(fields.Unreadable("", ""))
	case r.depth == 1 && slices.ContainsFunc(pairs, func(p pair) bool { return strings.Count(p.key, "[") > maxDepth }):
		r.fail(tooDeep())
	default:
		if r.readText(field, m.node, pairs) {
			r.noteZero(m, field)
		}
	}
	r.leave()
}

func tooDeep() *fields.Violation { return fields.Unreadable("depth", strconv.Itoa(maxDepth)) }

// readText fills v, and reports whether the pairs gave it anything. An empty
// text, as a form sends for a blank input, counts as absent except for a string.
func (r *reader) readText(v reflect.Value, n *node, pairs []pair) (given bool) {
	switch {
	case r.depth > maxDepth+1:
		r.fail(tooDeep())
	case n.kind == leaf || n.kind == upload:
		given, bad := readLeaf(v, n, pairs)
		r.fail(bad)
		return given
	case n.kind == pointer:
		if v.IsNil() {
			target := reflect.New(n.elem.typ)
			if given = r.readText(n.elem.fresh(target.Elem()), n.elem, pairs); given {
				v.Set(target)
			}
			return given
		}
		return r.readText(v.Elem(), n.elem, pairs)
	case n.kind == list:
		return r.readList(v, n, pairs)
	case n.kind == loose:
		return r.readLoose(v, n, pairs)
	default:
		return r.readKeys(v, n, pairs)
	}
	return false
}

func readLeaf(v reflect.Value, n *node, pairs []pair) (given bool, bad *fields.Violation) {
	kind, ticked := fields.Indirect(n.typ).Kind(), false
	if n.boolean {
		kind = reflect.Bool
	}
	for _, p := range pairs {
		switch {
		case p.key != "" && p.key != "[]" && p.key != "[0]":
			if n.kind == upload {
				return false, fields.Unreadable("once", "")
			}
			return false, fields.Wanted(n.typ)
		case n.kind == leaf && p.file != nil:
			return false, fields.Unreadable("text", "")
		case n.kind == upload && p.text != "": // a file input left blank arrives as empty text
			return false, fields.Unreadable("file", "")
		case n.kind == upload && p.file == nil:
		case n.kind == upload && given, n.kind == leaf && len(pairs) > 1 && kind != reflect.Bool:
			return false, fields.Unreadable("once", "")
		case n.kind == upload:
			v.Set(reflect.ValueOf(p.file))
			given = true
		case kind == reflect.Bool && (p.bare || p.text != ""):
			// A checkbox that is ticked wins over its hidden field, whichever comes first.
			into := v
			if ticked {
				into = reflect.New(n.typ).Elem()
			}
			if bad = n.parse(into, cmp.Or(p.text, "true")); bad != nil {
				return false, bad
			}
			held := reflect.Indirect(v)
			if w := fields.WrapperOf(held.Type()); w != nil {
				held, _ = w.Open(held)
			}
			given, ticked = true, held.IsValid() && held.Bool()
		case p.text != "" || kind == reflect.String:
			return true, n.parse(v, p.text)
		}
	}
	return given, nil
}

// readList takes a=1&a=2 and a[]=1&a[]=2 in their order, and then a[0]=1&a[1]=2
// by index, with no gaps.
func (r *reader) readList(v reflect.Value, n *node, pairs []pair) bool {
	items, before := reflect.New(n.typ).Elem(), len(r.bad)
	var indexed []pair
	for _, p := range pairs {
		switch {
		case p.key != "" && p.key != "[]":
			indexed = append(indexed, p)
		case n.elem.kind == list || n.elem.kind == pointer && n.elem.elem.kind == list:
			if p.text != "" || p.file != nil { // only an index can say which inner list it is for
				indexed = append(indexed, pair{key: "[]"})
			}
		case n.split && p.text != "":
			for text := range n.items(p.text) {
				if text = strings.TrimSpace(text); text != "" && len(r.bad) == before {
					r.readItem(items, n, []pair{{text: text}})
				}
			}
		case len(r.bad) == before && !n.split:
			r.readItem(items, n, []pair{{text: p.text, file: p.file}})
		case p.file != nil:
			r.fail(fields.Unreadable("text", ""))
		}
	}
	if indexed != nil {
		r.readIndexed(items, n, indexed)
	}
	if items.Len() > 0 {
		v.Set(items)
	}
	return items.Len() > 0
}

// items splits a list at its commas. In a header, those inside quotes don't count.
func (n *node) items(text string) iter.Seq[string] {
	quoted := false
	return strings.FieldsFuncSeq(text, func(c rune) bool {
		quoted = quoted != (c == '"' && n.quotes)
		return c == ',' && !quoted
	})
}

func (r *reader) readItem(items reflect.Value, n *node, pairs []pair) {
	if !r.full() && !n.overflows(items) && !r.readText(n.elem.fresh(fields.Append(items)), n.elem, pairs) {
		items.SetLen(items.Len() - 1)
	}
}

func (r *reader) readIndexed(items reflect.Value, n *node, pairs []pair) {
	groups, ok := groupsOf(pairs)
	if !ok {
		r.fail(fields.Unreadable("brackets", ""))
		return
	}
	if slices.ContainsFunc(groups, func(g group) bool { return indexOf(g.name) < 0 }) {
		r.fail(fields.Unreadable("index", strconv.Itoa(maxIndex)))
		return
	}
	slices.SortStableFunc(groups, func(a, b group) int { return indexOf(a.name) - indexOf(b.name) })
	for _, g := range groups {
		r.enter(step{index: indexOf(g.name)})
		r.readItem(items, n, g.pairs)
		r.leave()
	}
}

// indexOf returns -1 for a name that is no index within the limit.
func indexOf(name string) int {
	if index, err := strconv.ParseUint(name, 10, 16); err == nil && index <= maxIndex {
		return int(index)
	}
	return -1
}

// readKeys fills a map or struct from a[key]=1 or a.key=1.
func (r *reader) readKeys(v reflect.Value, n *node, pairs []pair) bool {
	var keyed []pair
	for _, p := range pairs {
		if p.key != "" {
			keyed = append(keyed, p)
		} else if p.text != "" || p.file != nil {
			r.fail(fields.Unreadable("keys", ""))
			return false
		}
	}
	groups, ok := groupsOf(keyed)
	switch {
	case !ok:
		r.fail(fields.Unreadable("brackets", ""))
		return false
	case slices.ContainsFunc(groups, func(g group) bool { return g.name == "" }):
		r.fail(fields.Unreadable("keys", ""))
		return false
	}
	for _, g := range groups {
		if n.kind == dict {
			r.readEntry(v, n, g)
		} else if m := n.find(g.name); m != nil {
			r.readField(v, m, g.pairs)
		}
	}
	return len(groups) > 0
}

func (r *reader) readEntry(v reflect.Value, n *node, g group) {
	r.enter(step{index: -1, key: g.name})
	key, item := reflect.New(n.typ.Key()).Elem(), n.elem.fresh(reflect.New(n.elem.typ).Elem())
	if bad := n.parse(key, g.name); bad != nil {
		r.fail(fields.Unreadable("key", ""))
	} else if r.readText(item, n.elem, g.pairs) {
		if v.IsNil() {
			v.Set(reflect.MakeMap(n.typ))
		}
		v.SetMapIndex(key, item)
	}
	r.leave()
}

// readLoose makes a string, a []any or a map[string]any, as the keys suggest.
func (r *reader) readLoose(v reflect.Value, n *node, pairs []pair) bool {
	if slices.ContainsFunc(pairs, func(p pair) bool { return p.file != nil }) {
		r.fail(fields.Unreadable("text", ""))
		return false
	}
	if len(pairs) == 1 && pairs[0].key == "" {
		v.Set(reflect.ValueOf(pairs[0].text))
		return true
	}
	as := n.asList
	for _, p := range pairs {
		if name, _, _ := cutName(p.key); strings.Trim(name, "0123456789") != "" {
			as = n.asDict
		}
	}
	value := reflect.New(as.typ).Elem()
	given := r.readText(value, as, pairs)
	if given {
		v.Set(value)
	}
	return given
}
