package openapi

import (
	"bytes"
	"cmp"
	"encoding/json"
	"reflect"
	"regexp"
	"strconv"
	"strings"
	"unicode"
)

type componentKey struct {
	t reflect.Type
	direction
	text, form bool
	own        bool // the type gives one schema for every use
	partial    bool // it has only those fields of an input that come from JSON
	// In place of a type: the name of a definition in a user's schema, and that schema.
	defined, within string
}

// component is a schema with a name. It stands as the value of a $ref, since
// the names are settled only when all the types are known.
type component struct {
	componentKey
	name   string
	schema schema
}

func (c *component) MarshalText() ([]byte, error) {
	return []byte("#/components/schemas/" + c.name), nil
}

type components struct {
	all   []*component // in order of first use
	byKey map[componentKey]*component
}

// ref returns a reference to a component, which it builds the first time.
func (cs *components) ref(key componentKey, build func() schema) schema {
	c := cs.byKey[key]
	if c == nil {
		if cs.byKey == nil {
			cs.byKey = map[componentKey]*component{}
		}
		c = &component{componentKey: key}
		cs.all, cs.byKey[key] = append(cs.all, c), c
		c.schema = build()
	}
	return schema{"$ref": c}
}

// named gives each component a name of its own, and returns them by name.
func (cs *components) named() map[string]schema {
	owners := map[string]map[reflect.Type]bool{}
	for _, c := range cs.all {
		for _, name := range c.names() {
			if owners[name] == nil {
				owners[name] = map[reflect.Type]bool{}
			}
			if c.t != nil {
				owners[name][c.t] = true
			}
		}
	}
	byName := map[string]schema{}
	// A type's own name comes before one that is made with a suffix.
	for _, suffixed := range []bool{false, true} {
		for _, c := range cs.all {
			isInput := c.direction != outgoing && cs.byKey[componentKey{t: c.t}] != nil
			if isInput != suffixed {
				continue
			}
			names := c.names()
			for len(names) > 1 && len(owners[names[0]]) > 1 {
				names = names[1:]
			}
			if isInput {
				names[0] += "Input"
			}
			c.name = unused(names[0], func(name string) bool { return byName[name] != nil })
			byName[c.name] = c.schema
		}
	}
	return byName
}

// unused returns name, with a number after it if it is taken.
func unused(name string, taken func(string) bool) string {
	free := name
	for n := 2; taken(free); n++ {
		free = name + strconv.Itoa(n)
	}
	return free
}

var (
	importPath = regexp.MustCompile(`[\w.~%/-]+/`)
	qualifier  = regexp.MustCompile(`[\w.~%/-]+\.|·\d+`)
)

// names returns a name for c's type without packages, and then one with them, such as
// PageBook and ShopPageShopBook. Import paths stay out, since that of a main
// package differs between its binary and its tests.
func (c *component) names() []string {
	if c.t == nil {
		return []string{cmp.Or(camel(c.defined), "Type")}
	}
	full := strings.NewReplacer("[]", "List ", "interface {}", "Any").Replace(c.t.String())
	return []string{cmp.Or(camel(qualifier.ReplaceAllString(full, "")), "Type"), cmp.Or(camel(importPath.ReplaceAllString(full, "")), "Type")}
}

// camel joins the ASCII words of text, each with a capital.
func camel(text string) string {
	var out strings.Builder
	for word := range strings.FieldsFuncSeq(text, func(r rune) bool { return r > unicode.MaxASCII || !unicode.IsLetter(r) && !unicode.IsDigit(r) }) {
		out.WriteString(strings.ToUpper(word[:1]) + word[1:])
	}
	return out.String()
}

// ordered is a JSON object that keeps the order of its keys.
type ordered[V any] []entry[V]

type entry[V any] struct {
	key   string
	value V
}

func (o ordered[V]) MarshalJSON() ([]byte, error) {
	out := bytes.NewBufferString("{")
	e := json.NewEncoder(out)
	e.SetEscapeHTML(false)
	for i, entry := range o {
		if i > 0 {
			out.WriteByte(',')
		}
		_ = e.Encode(entry.key) // a string always encodes
		out.WriteByte(':')
		if err := e.Encode(entry.value); err != nil {
			return nil, err
		}
	}
	return append(out.Bytes(), '}'), nil
}
