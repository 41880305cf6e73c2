package action

import (
	"context"
	"errors"
	"net/http"
	"reflect"
	"strings"
	"time"

	"github.com/go-playground/validator/v10"

	"github.com/shallot/shallot/handler"
	"github.com/shallot/shallot/internal/startup/decl"
)

// rules applies an input's validate tags.
type rules struct {
	shortcuts []shortcut
	rest      *validator.Validate // for the fields without a shortcut; nil if there are none
	all       *validator.Validate
	prefix    string // what the validator puts before every field's name
}

func newValidator() *validator.Validate {
	v := validator.New(validator.WithRequiredStructEnabled(), validator.WithTagNameFuncBlankOmit())
	v.RegisterTagNameFunc(clientName)
	return v
}

func newRules(t reflect.Type) (*rules, error) {
	r := &rules{all: newValidator(), prefix: t.Name() + "."}
	p := prober{validate: r.all, hasRules: map[reflect.Type]bool{}, revisited: map[reflect.Type]bool{}}
	if found := p.probeStruct(t, typeLabel(t)); !found || p.errs != nil {
		return nil, errors.Join(p.errs...)
	}
	skipped := map[string]string{}
	for sf := range t.Fields() {
		// A skip holds for the type at any depth, but shortcuts only at the top.
		if s, ok := shortcutFor(sf); ok && !p.revisited[t] {
			r.shortcuts, skipped[sf.Name] = append(r.shortcuts, s), "-"
		} else if decl.AdapterOf(sf.Type) != nil {
			skipped[sf.Name] = "-"
		}
	}
	if len(skipped) < t.NumField() {
		r.rest = newValidator()
		r.rest.RegisterStructValidationMapRules(skipped, reflect.Zero(t).Interface())
		_ = r.rest.Struct(reflect.New(t).Interface()) // to fill its cache
	}
	return r, nil
}

func (r *rules) hold(ctx context.Context, in reflect.Value) bool {
	for i := range r.shortcuts {
		if !r.shortcuts[i].holds(in) {
			return false
		}
	}
	return r.rest == nil || r.rest.StructCtx(ctx, in.Addr().Interface()) == nil
}

// clientName returns the name under which a client sends a field.
func clientName(sf reflect.StructField) string {
	if isPromoting(sf) {
		return ""
	}
	sources := sourcesOf(sf.Tag)
	if len(sources) > 1 && sources[0] == fromForm {
		sources = sources[1:]
	}
	for _, s := range sources {
		if name, _, _ := strings.Cut(sf.Tag.Get(string(s)), ","); name != "" {
			return name
		}
	}
	return sf.Name
}

func (r *rules) check(ctx context.Context, in reflect.Value) error {
	if r.hold(ctx, in) {
		return nil
	}
	err := r.all.StructCtx(ctx, in.Addr().Interface())
	failures, ok := errors.AsType[validator.ValidationErrors](err)
	if !ok {
		return err
	}
	var bad problems
	for _, f := range failures[:min(len(failures), maxProblems)] {
		bad.add(strings.TrimPrefix(f.Namespace(), r.prefix), describe(f))
	}
	return &handler.Error{Status: http.StatusUnprocessableEntity, Message: "some fields are not valid", Fields: bad}
}

func describe(f validator.FieldError) string {
	switch tag := f.Tag(); {
	case strings.Contains(tag, "|"):
		return "must satisfy the rule " + tag
	case strings.HasPrefix(tag, "required"):
		return "is required"
	case strings.HasPrefix(tag, "excluded"):
		return "must be left out"
	case tag == "oneof":
		return "must be one of: " + f.Param()
	case tag == "email":
		return "must be an email address"
	case tag == "url" || tag == "http_url":
		return "must be a URL"
	case tag == "unique":
		return "must have no duplicates"
	case f.Param() == "":
		return "must satisfy the rule " + tag
	}
	return describeBound(f)
}

func describeBound(f validator.FieldError) string {
	bound := map[string]string{
		"min": "at least", "gte": "at least", "max": "at most", "lte": "at most",
		"gt": "more than", "lt": "less than", "len": "exactly",
	}[f.Tag()]
	plural := "s"
	if f.Param() == "1" {
		plural = ""
	}
	switch t := indirect(f.Type()); {
	case bound == "" || t == reflect.TypeFor[time.Time]():
		return "must satisfy the rule " + f.Tag() + "=" + f.Param()
	case t.Kind() == reflect.String:
		return "must have " + bound + " " + f.Param() + " character" + plural
	case holdsElements(t):
		return "must have " + bound + " " + f.Param() + " item" + plural
	}
	return "must be " + bound + " " + f.Param()
}
