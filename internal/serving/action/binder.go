package action

import (
	"cmp"
	"encoding/json"
	"net/http"
	"reflect"
	"sync"

	"github.com/shallot/shallot/internal/fields"
	"github.com/shallot/shallot/internal/fields/rules"
)

// binder fills and validates one input type.
type binder struct {
	*fields.Input
	target  reflect.Type // the input's own type
	wrapped bool         // that is a slice or map, and Type is a struct around it

	head  []*member // from the path, query, headers and cookies
	form  []*member
	json  *node   // the object whose members come from JSON, if any do
	whole *member // the field that takes the whole JSON body, if one does
	query bool

	defaults     func(reflect.Value)
	selfDecoding bool
	readOnly     bool // there is such a field, at some depth

	hasRules bool
	checkers sync.Map // of func() (*rules.Checker, error), by *fields.OwnRules
	methods  *methods
}

func newBinder(t reflect.Type) *binder {
	b := &binder{Input: fields.InputOf(t), target: t}
	b.wrapped, b.selfDecoding, b.hasRules = b.Type != t, fields.Has[json.Unmarshaler](b.Type), fields.HasRules(b.Type)
	b.defaults, b.methods = defaultsOf(b.Type), methodsOf(b.Type, map[reflect.Type]*methods{})
	b.readOnly = hasReadOnly(b.Type)
	built := nodes{}
	for _, m := range b.Members {
		b.add(built.member(m, true))
	}
	for _, group := range [][]*member{b.head, b.form} {
		for _, m := range group {
			m.findLonger(group)
		}
	}
	return b
}

func (b *binder) add(m *member) {
	switch m.Source {
	case fields.Body:
		b.whole = m
		return
	case fields.JSON:
		b.json = cmp.Or(b.json, &node{typ: b.Type, kind: object})
		b.json.members = append(b.json.members, m)
		return
	case fields.Form:
		b.form = append(b.form, m)
	default:
		m.header = http.CanonicalHeaderKey(m.Key)
		b.head, b.query = append(b.head, m), b.query || m.Source == fields.Query
	}
	if unfit := m.node.unfit(map[*node]bool{}); unfit != nil {
		b.Failf(m.Member, "the %s can't fill a %s", m.Source, unfit)
	} else if m.Deep() && m.Source != fields.Query && m.Source != fields.Form {
		b.Failf(m.Member, "the %s can't fill a %s", m.Source, m.Type)
	}
}

// checker returns nil if there are no rules. An App's own rules make it that App's.
func (b *binder) checker(own *fields.OwnRules) (*rules.Checker, error) {
	if !b.hasRules {
		return nil, nil
	}
	get, ok := b.checkers.Load(own)
	if !ok {
		get, _ = b.checkers.LoadOrStore(own, sync.OnceValues(func() (*rules.Checker, error) {
			return rules.Compile(b.Type, b.Label, own)
		}))
	}
	return get.(func() (*rules.Checker, error))()
}
