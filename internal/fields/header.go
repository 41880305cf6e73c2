package fields

import (
	"encoding"
	"fmt"
	"net/http"
	"reflect"
	"slices"

	"github.com/shallot/shallot/internal/httptext"
)

// Visible returns the fields of a struct that Go's selectors reach.
func Visible(t reflect.Type) (members []Member) {
	if t.Kind() != reflect.Struct {
		return nil
	}
	for _, sf := range reflect.VisibleFields(t) {
		m, parent := Member{Index: sf.Index}, t
		for _, i := range sf.Index {
			m.Via = append(m.Via, Of(parent)[i])
			parent = Indirect(parent.Field(i).Type)
		}
		m.Field, m.Via = m.Via[len(m.Via)-1], m.Via[:len(m.Via)-1]
		members = append(members, m)
	}
	return members
}

// Headers returns the fields of an output that become headers. Those of the action's
// own input don't: returning it must not send a client's credentials back.
func Headers(output, input reflect.Type) (headers []Member) {
	for _, m := range Visible(Indirect(output)) {
		name := m.NameIn(Header)
		if m.IsExported() && m.HiddenFrom(JSON) && name != "-" && m.HeaderProblem() == "" &&
			!m.Marked(func(f *Field) bool { return f.Parent == input }) {
			headers = append(headers, m.named(Header, name))
		}
	}
	return headers
}

// HeaderProblem says why f can't become the header that its tag names, or "".
func (f *Field) HeaderProblem() string {
	switch name := f.NameIn(Header); {
	case !httptext.IsToken(name):
		return fmt.Sprintf("%q is not a header's name", name)
	case slices.Contains([]string{"Content-Length", "Transfer-Encoding"}, http.CanonicalHeaderKey(name)):
		return "the server sets " + http.CanonicalHeaderKey(name)
	case !IsHeaderValue(f.Type) && (f.Type.Kind() != reflect.Slice || !IsHeaderValue(f.Type.Elem())):
		return fmt.Sprintf("a %s can't be written as a header", f.Type)
	}
	return ""
}

// IsHeaderValue reports whether t can be written as one line of a header.
func IsHeaderValue(t reflect.Type) bool {
	t = Indirect(t)
	return IsScalar(t) || t == reflect.TypeFor[[]byte]() || Has[encoding.TextMarshaler](t) || Has[fmt.Stringer](t)
}
