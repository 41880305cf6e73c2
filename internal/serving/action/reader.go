package action

import (
	"context"
	"errors"
	"reflect"
	"slices"
	"strconv"
	"strings"

	"github.com/shallot/shallot/handler"
	"github.com/shallot/shallot/internal/fields"
	"github.com/shallot/shallot/internal/fields/rules"
)

// reader is where one request's input is being filled, and what is wrong so far.
type reader struct {
	ctx  context.Context // for rules and Validate methods
	req  *handler.Request
	name fields.Namer // for the faults that are found after reading

	// The way to the current value. Its first steps are apart, so that a usual input allocates nothing.
	depth int
	first [4]step
	rest  []step

	budget int // bytes that JSON may yet be made into; below zero once it has asked for more

	bad    []fields.Violation
	causes []error  // from Validate methods
	zeros  []string // the required fields that were given as 0 or false
}

// step leads to a member, or else to the item at an index, or else at a key.
type step struct {
	member *member
	index  int // -1 for a key
	key    string
}

func (r *reader) enter(s step) {
	if r.depth < len(r.first) {
		r.first[r.depth] = s
	} else {
		r.rest = append(r.rest[:r.depth-len(r.first)], s)
	}
	r.depth++
}

func (r *reader) leave() { r.depth-- }

// path returns the current value's path, and the field that holds it.
func (r *reader) path(name func(*member) string) (string, *fields.Field) {
	var path strings.Builder
	var field *fields.Field
	for _, s := range slices.Concat(r.first[:], r.rest)[:r.depth] {
		switch {
		case s.member != nil:
			if field = s.member.Field; path.Len() > 0 && name(s.member) != "" {
				path.WriteByte('.')
			}
			path.WriteString(name(s.member))
		case s.index >= 0:
			path.WriteString("[" + strconv.Itoa(s.index) + "]")
		default:
			path.WriteString(fields.KeyStep(s.key))
		}
	}
	return path.String(), field
}

func (r *reader) ruleName(m *member) string { return r.name(m.Field) }

// full reports whether there are as many faults as get reported, or no budget, so that reading on is of no use.
func (r *reader) full() bool { return len(r.bad) >= rules.MaxViolations || r.budget < 0 }

// spend reports whether there is room for n values of type t.
func (r *reader) spend(n int, t reflect.Type) bool {
	r.budget -= n * int(t.Size())
	return r.budget >= 0
}

// fail notes v, if it isn't nil, against the current value.
func (r *reader) fail(v *fields.Violation) {
	if v != nil && !r.full() {
		r.bad = append(r.bad, v.At(r.path(func(m *member) string { return m.Key })))
	}
}

// noteZero is called on the current value v, which the client has given.
func (r *reader) noteZero(m *member, v reflect.Value) {
	if m.node.kind == optional {
		v, _ = fields.Open(v)
	}
	if m.zeroFails && v.IsZero() && len(r.zeros) < rules.MaxViolations {
		path, _ := r.path(r.ruleName)
		r.zeros = append(r.zeros, path)
	}
}

// language returns the App's messages, and the language to answer in.
func (r *reader) language() (*fields.Catalog, string) {
	return exchangeOf(r.req).Language(r.req.HTTP())
}

// refuse returns the error for what is wrong with the request as a whole.
func (r *reader) refuse(status int, key, detail string, cause error) error {
	catalog, language := r.language()
	return &handler.Error{Status: status, Message: catalog.Message(language, fields.Violation{Key: key, Detail: detail}), Err: cause}
}

// refuseFields returns the error that lists r.bad. What the input's own Validate
// methods say belongs to no field, and takes the place of the message under key.
func (r *reader) refuseFields(status int, key string) error {
	catalog, language := r.language()
	e := &handler.Error{Status: status, Err: errors.Join(r.causes...)}
	if len(r.causes) == 1 {
		e.Err = r.causes[0]
	}
	var own []string
	for _, v := range r.bad {
		if message := catalog.Message(language, v); v.Field == "" && v.Text != "" {
			own = append(own, message)
		} else if v.Field == "" { // a rule on the whole body
			own = append(own, catalog.Message(language, fields.Violation{Key: "request.rule", Detail: message}))
		} else {
			e.Fields = append(e.Fields, handler.FieldError{Field: v.Field, Message: message, Rule: v.Rule, Param: v.Param})
		}
	}
	if e.Message = strings.Join(own, "; "); own == nil {
		e.Message = catalog.Message(language, fields.Violation{Key: key})
	}
	return e
}
