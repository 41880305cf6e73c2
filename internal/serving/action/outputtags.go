package action

import (
	"cmp"
	"encoding"
	"encoding/json"
	"fmt"
	"reflect"
	"slices"

	"github.com/shallot/shallot/internal/fault"
	"github.com/shallot/shallot/internal/fields"
	"github.com/shallot/shallot/internal/signature"
)

// lintOutput finds tags of an output that have no effect. An input may be returned as it is.
func lintOutput(t, input reflect.Type) (warnings []string) {
	root := fields.Indirect(t)
	inner, _ := fields.Innermost(t)
	if inner == input || encodesItself(inner) && root.Kind() != reflect.Struct {
		return nil
	}
	if inner.Kind() == reflect.Struct && !encodesItself(inner) && hidesAll(inner) {
		warnings = append(warnings, fields.Label(inner, "the output")+" has no exported field, so it is sent as {}: export those that the client should get")
	}
	top := map[string]bool{}
	if root.Kind() == reflect.Struct {
		for _, sf := range reflect.VisibleFields(root) {
			if top[sf.Name+string(sf.Tag)] = true; !sf.IsExported() && !sf.Anonymous && sf.Tag.Get("header") != "" {
				warnings = append(warnings, fmt.Sprintf("%s.%s: it is not sent as a header, as it is unexported", fields.Label(root, "output"), sf.Name))
			}
		}
	}
	fields.Walk(t, fields.Label(inner, "output"), func(parent reflect.Type, sf reflect.StructField, label string) bool {
		if warning := lintOutputField(sf, top[sf.Name+string(sf.Tag)]); warning != "" && (!encodesItself(parent) || sf.Tag.Get("header") != "") {
			warnings = append(warnings, label+": "+warning)
		}
		nested, _ := fields.Innermost(sf.Type)
		return sf.Tag.Get("json") != "-" && !encodesItself(parent) && nested != input
	})
	return warnings
}

// hidesAll reports whether the struct t has fields, and all are unexported.
func hidesAll(t reflect.Type) bool {
	return t.NumField() > 0 && !slices.ContainsFunc(slices.Collect(t.Fields()), func(sf reflect.StructField) bool {
		return sf.IsExported() || sf.Anonymous || sf.Name == "_"
	})
}

func encodesItself(t reflect.Type) bool {
	return reflect.PointerTo(t).Implements(reflect.TypeFor[json.Marshaler]()) || reflect.PointerTo(t).Implements(reflect.TypeFor[encoding.TextMarshaler]())
}

func lintOutputField(sf reflect.StructField, top bool) string {
	keys, wellFormed := tagKeys(sf.Tag)
	name, hidden := nameIn(sf.Tag, signature.Header), sf.Tag.Get("json") == "-"
	isHeader := slices.Contains(keys, "header") && name != "-"
	inner, _ := fields.Innermost(sf.Type)
	_, badLayout := fields.Layout(sf.Tag)
	switch {
	case !wellFormed:
		return fmt.Sprintf(`malformed tag %#q: write key:"value"`, sf.Tag)
	case signature.AdapterOf(sf.Type) != nil && sf.Tag != "" && sf.Tag.Get("path") == "":
		return "the tags of bind.Meta have no effect on an output: put a status on the input's, or on the route"
	case isHeader && !hidden && top:
		return `it is sent in the body, not as a header: add json:"-"`
	case isHeader && hidden && !top:
		return "it is not sent as a header, as it is no field of the output itself: move it there, or embed its struct"
	case isHeader && hidden && headerProblem(name, sf.Type) != "":
		return "it is not sent: " + headerProblem(name, sf.Type)
	case isHeader && hidden && badLayout != nil:
		return badLayout.Error()
	case hidden && top && slices.Contains(keys, "cookie"):
		return `a cookie tag has no effect on an output: make it a *http.Cookie with header:"Set-Cookie"`
	case hidden && top && (slices.Contains(keys, "status") || sf.Name == "Status" && sf.Type.Kind() == reflect.Int && sf.Tag.Get("default") != ""):
		return "an output's field can't set the status: use status= on the mapping, or return a handler.Response"
	case !hidden && !encodesItself(inner) && slices.Contains([]reflect.Kind{reflect.Chan, reflect.Func, reflect.Complex64, reflect.Complex128}, inner.Kind()):
		return fmt.Sprintf(`JSON can't encode a %s, so the answer would be a 500: tag it json:"-"`, sf.Type)
	}
	for _, key := range keys {
		if meant := fault.Nearest(key, []string{"header", "json"}); meant != "" && key != "bson" && !slices.Contains(keys, meant) || key == "respHeader" && !isHeader {
			return fmt.Sprintf("the tag %q has no effect (did you mean %q?)", key, cmp.Or(meant, "header"))
		}
	}
	return ""
}
