package lint

import (
	"reflect"
	"slices"

	"github.com/shallot/shallot/internal/fault"
	"github.com/shallot/shallot/internal/fields"
)

// outputRemarks finds tags of an output that have no effect. An input may be returned as it is.
func outputRemarks(t, input reflect.Type) []remark {
	var r remarks
	root := fields.Indirect(t)
	inner, _ := fields.Innermost(t)
	if inner == input || fields.EncodesItself(inner) && root.Kind() != reflect.Struct {
		return nil
	}
	shown := func(f *fields.Field) bool { return f.IsExported() || f.Anonymous || f.Name == "_" }
	if all := fields.Of(inner); all != nil && !fields.EncodesItself(inner) && !fields.IsStream(t) && !slices.ContainsFunc(all, shown) {
		r.add(fault.UnsentOutput, "%s has no exported field, so it is sent as {}: export those that the client should get", fields.Label(inner, "the output"))
	}
	top := map[*fields.Field]bool{}
	for _, m := range fields.Visible(root) {
		if top[m.Field] = true; !m.IsExported() && !m.Anonymous && m.Tagged(fields.Header) {
			r.label = fields.Label(root, "output") + "." + m.Name
			r.idle("it is not sent as a header, as it is unexported")
		}
	}
	fields.Walk(t, fields.Label(inner, "output"), func(f *fields.Field, label string) bool {
		if r.label = label; !fields.EncodesItself(f.Parent) || f.Tagged(fields.Header) {
			r.outputField(f, top[f])
			r.docTags(f, "")
		}
		nested, _ := fields.Innermost(f.Type)
		return !f.HiddenFrom(fields.JSON) && !fields.EncodesItself(f.Parent) && nested != input
	})
	return r.found
}

func (r *remarks) outputField(f *fields.Field, top bool) {
	keys, wellFormed := f.Keys()
	isHeader, hidden := slices.Contains(keys, "header") && f.NameIn(fields.Header) != "-", f.HiddenFrom(fields.JSON)
	inner, _ := fields.Innermost(f.Type)
	_, badLayout := fields.ParseLayout(f.Tag.Get("layout"))
	switch {
	case !wellFormed:
		r.idle(`malformed tag %#q: write key:"value"`, f.Tag)
	case f.IsMeta() && f.Tag != "" && !f.Tagged(fields.Path):
		r.idle("the tags of bind.Meta have no effect on an output: put a status on the input's, or on the route")
	case isHeader && !hidden && top:
		r.idle(`it is sent in the body, not as a header: add json:"-"`)
	case isHeader && hidden && !top:
		r.idle("it is not sent as a header, as it is no field of the output itself: move it there, or embed its struct")
	case isHeader && hidden && f.HeaderProblem() != "":
		r.idle("it is not sent: %s", f.HeaderProblem())
	case isHeader && hidden && badLayout != nil:
		r.idle("%v", badLayout)
	case hidden && top && slices.Contains(keys, "cookie"):
		r.idle(`a cookie tag has no effect on an output: make it a *http.Cookie with header:"Set-Cookie"`)
	case hidden && top && (slices.Contains(keys, "status") || f.Name == "Status" && f.Type.Kind() == reflect.Int && f.Default != ""):
		r.idle("an output's field can't set the status: use status= on the mapping, or return a handler.Response")
	case !hidden && !fields.EncodesItself(inner) && slices.Contains([]reflect.Kind{reflect.Chan, reflect.Func, reflect.Complex64, reflect.Complex128}, inner.Kind()):
		r.add(fault.UnsentOutput, `JSON can't encode a %s, so the answer would be a 500: tag it json:"-"`, f.Type)
	case !hidden && !f.Anonymous && inner.Kind() == reflect.Interface && fields.IsStream(inner):
		r.add(fault.UnsentReader, "JSON doesn't read a %s, so it is sent as {}: to send its bytes, embed it in an output that has only headers beside it", inner)
	default:
		for _, key := range keys {
			if meant := fields.Meant(key, fields.OnOutput); meant.Ours != "" && !slices.Contains(keys, meant.Ours) {
				r.add(idleSince(meant.Since), "the tag %q has no effect (did you mean %q?)", key, meant.Ours)
			}
		}
	}
}
