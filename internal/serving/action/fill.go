package action

import (
	"context"
	"net/http"
	"reflect"
	"slices"
	"strings"

	"github.com/shallot/shallot/handler"
	"github.com/shallot/shallot/internal/fields"
)

// fill sets target, a zero input, from req and validates it. Rules get ctx.
func (b *binder) fill(ctx context.Context, req *handler.Request, target reflect.Value) error {
	in := target
	if b.wrapped {
		in = reflect.New(b.Type).Elem()
	}
	r := reader{ctx: ctx, req: req, name: fields.ClientName}
	if err := b.read(&r, in); err != nil {
		return err
	}
	if err := b.validate(&r, in); err != nil {
		return err
	}
	if b.wrapped {
		target.Set(in.Field(0))
	}
	return nil
}

func (b *binder) takesBody() bool { return b.json != nil || b.whole != nil || b.form != nil }

// read takes the head after the body, so that it has the last word.
func (b *binder) read(r *reader, in reflect.Value) error {
	if b.defaults != nil {
		b.defaults(in)
	}
	for i := range b.Always {
		allocate(reach(in, b.Always[i].Index))
	}
	if b.takesBody() {
		if err := b.readBody(r, in); err != nil {
			return err
		}
	}
	if err := b.readHead(r, in); err != nil {
		return err
	}
	if r.bad != nil {
		return r.refuseFields(http.StatusBadRequest, "request.unreadable")
	}
	return nil
}

func (b *binder) readHead(r *reader, in reflect.Value) error {
	h := r.req.HTTP()
	query := make([]pair, 0, 8)
	if b.query {
		var ok bool
		if query, ok = appendPairs(query, h.URL.RawQuery); !ok {
			return r.refuse(http.StatusBadRequest, "request.query", tooManyPairs, nil)
		}
	}
	for _, m := range b.head {
		pairs := make([]pair, 0, 2)
		switch m.Source {
		case fields.Path:
			if text := r.req.Param(m.Key); text != "" {
				pairs = append(pairs, pair{text: text})
			}
		case fields.Query:
			pairs = m.appendOwn(pairs, query)
		case fields.Header:
			for _, text := range headerLines(h, m.header) {
				pairs = append(pairs, pair{text: text})
			}
		case fields.Cookie:
			// Browsers repeat a name across paths, the most specific first.
			if cookie, err := h.Cookie(m.Key); err == nil {
				pairs = append(pairs, pair{text: cookie.Value})
			}
		}
		// A stray % stands for itself, as in the URL standard, but is the likely cause if the value then fails.
		before := len(r.bad)
		if r.readField(in, m, pairs); len(r.bad) > before && slices.ContainsFunc(pairs, pair.isStray) {
			return r.refuse(http.StatusBadRequest, "request.query", strayPercent(m), nil)
		}
	}
	return nil
}

func headerLines(h *http.Request, name string) []string {
	if name == "Host" {
		return []string{h.Host}
	}
	return h.Header[name]
}

func (b *binder) validate(r *reader, in reflect.Value) error {
	checker, err := b.checker(routeOf(r.req).Env.Rules)
	if err != nil {
		return err
	}
	if checker != nil {
		if r.bad = checker.Check(r.ctx, in, r.name); r.bad != nil {
			for i, v := range r.bad {
				// The validator can't tell a 0 or false from no value.
				if strings.HasPrefix(v.Key, "required.") && !strings.HasSuffix(v.Field, "]") && !slices.Contains(r.zeros, v.Field) {
					r.bad[i].Key = "required"
				}
			}
			return r.refuseFields(http.StatusUnprocessableEntity, "request.invalid")
		}
	}
	if b.methods == nil {
		return nil
	}
	if err := r.callMethods(in, b.methods, false); err != nil || r.bad == nil {
		return err
	}
	return r.refuseFields(http.StatusUnprocessableEntity, "request.invalid")
}
