package container

import (
	"cmp"
	"errors"
	"net/http"
	"reflect"
	"slices"
	"strings"

	"github.com/shallot/shallot/handler"
	"github.com/shallot/shallot/internal/fault"
	"github.com/shallot/shallot/internal/startup/yamldoc"
	"github.com/shallot/shallot/pipeline"
)

// Provider is one value that the container can supply. A registration fills in
// the first group of fields, and Init makes a Provider of each of its results.
type Provider struct {
	At       fault.Pos
	Name     string // "" for one that is known by type alone
	Default  bool   // gives way to another of the same name or type
	Inject   []string
	Groups   []string // as in a group tag
	Contract *pipeline.Contract
	// Describers speak for it in the OpenAPI document.
	Describers []any
	Worker     bool // it runs beside the servers, without being listed
	Blank      bool // it is a zero value, for want of a constructor

	Type   reflect.Type
	source *source
	slot   Slot
}

// source is a constructor, a decorator or a ready value.
type source struct {
	signature
	fn        reflect.Value // the function, or else
	value     reflect.Value
	providers []*Provider

	decorates bool
	section   string // of the settings, which is then its only parameter
}

// first returns the result whose name and place stand for the whole source.
func (s *source) first() *Provider { return s.providers[0] }

// TypeName returns the name by which YAML refers to a type: pkg.Type.
func TypeName(t reflect.Type) string { return strings.TrimLeft(t.String(), "*") }

// Label returns the name that p goes by.
func (p *Provider) Label() string { return cmp.Or(p.Name, TypeName(p.Type)) }

// Returns reports whether p's constructor has a t among its results.
func (p *Provider) Returns(t reflect.Type) bool {
	return slices.ContainsFunc(p.source.providers, func(provider *Provider) bool { return provider.Type == t })
}

// Tagged reports whether p's name or group is from the tag of a dig.Out's field.
func (p *Provider) Tagged() bool { return p.slot.Tag.Get("name")+p.slot.Tag.Get("group") != "" }

// FoundByType is false, as in dig, for what has only a tag's name or a group.
func (p *Provider) FoundByType() bool { return !p.Tagged() && (p.Name != "" || len(p.Groups) == 0) }

// Init sets p's constructor or value, and reports whether it is usable.
func (p *Provider) Init(from any, faults *fault.List) bool {
	v := reflect.ValueOf(from)
	if isNil(v) {
		faults.Addf(p.At, "the constructor or value is nil")
		return false
	}
	if slices.Contains(p.Inject, "") {
		faults.Addf(p.At, "Inject has an empty name")
	}
	if slices.ContainsFunc(p.Groups, func(group string) bool { return group == "" || group[0] == ',' }) {
		faults.Addf(p.At, "Group needs a name")
		return false
	}
	t := v.Type()
	if t.Kind() == reflect.Func && t.NumMethod() == 0 && !isComponentFunc(t) {
		return p.initFunc("constructor", v, faults)
	}
	if p.initValue(v); len(p.Inject) > 0 {
		faults.Warnf(fault.IdleOption.Named(p.Label()), p.At, "%q is a ready value, which has no parameters: remove di.Inject, or give a constructor", p.Label())
	}
	if len(p.Groups) > 0 {
		if err := askDig(nil, []reflect.Type{t}, p.Groups); err != nil {
			faults.Addf(p.At, "this value can't be used: %v", err)
			return false
		}
	}
	return true
}

func (p *Provider) initValue(v reflect.Value) {
	p.Type, p.slot = v.Type(), Slot{Type: v.Type(), path: []int{0}}
	p.source = &source{value: v, providers: []*Provider{p}}
}

func (p *Provider) initFunc(what string, fn reflect.Value, faults *fault.List) bool {
	sig, err := readSignature(fn.Type(), p.Groups)
	if errors.Is(err, errNoValue) {
		faults.Addf(p.At, "a %s returns a value, or a value and an error, but this is %s", what, fn.Type())
		return false
	} else if err != nil {
		faults.Addf(p.At, "this %s can't be used: %v", what, err)
		return false
	}
	registration, s := *p, &source{signature: sig, fn: fn}
	for i, out := range sig.results {
		provider := p
		if i > 0 {
			provider = new(registration)
		}
		if provider.Type, provider.source, provider.slot = out.Type, s, out; provider.Tagged() {
			provider.Name, provider.Groups = out.Tag.Get("name"), nil
			if group := out.Tag.Get("group"); group != "" {
				provider.Groups = []string{group}
			}
		}
		s.providers = append(s.providers, provider)
	}
	if registration.Name != "" && !slices.ContainsFunc(s.providers, func(provider *Provider) bool { return provider.Name == registration.Name }) {
		faults.Addf(p.At, "nothing is left to be called %q, since each result has a name or a group of its own: use Provide", registration.Name)
		return false
	}
	return true
}

// repeats reports whether p is the same declaration as old, made again.
func (p *Provider) repeats(old *Provider) bool {
	return p.At == old.At && p.Name == old.Name && p.Worker == old.Worker && p.source.sameFunc(old.source)
}

func (s *source) sameFunc(other *source) bool {
	a, b := cmp.Or(s.fn, s.value), cmp.Or(other.fn, other.value)
	return a.Kind() == reflect.Func && a.Type() == b.Type() && yamldoc.Identity(a) == yamldoc.Identity(b)
}

// isComponentFunc reports whether a function is itself a layer, handler or hook.
func isComponentFunc(t reflect.Type) bool {
	return slices.ContainsFunc([]reflect.Type{
		reflect.TypeFor[pipeline.MiddlewareFunc](),
		reflect.TypeFor[pipeline.HookFunc](),
		reflect.TypeFor[handler.Func](),
		reflect.TypeFor[handler.ErrorFunc](),
		reflect.TypeFor[handler.ErrorFormatFunc](),
		reflect.TypeFor[http.HandlerFunc](),
		reflect.TypeFor[func(http.Handler) http.Handler](),
	}, t.ConvertibleTo)
}

func isNil(v reflect.Value) bool {
	switch v.Kind() {
	case reflect.Invalid:
		return true
	case reflect.Interface:
		return isNil(v.Elem())
	case reflect.Pointer, reflect.Func:
		return v.IsNil()
	}
	return false
}

// IsNil reports whether v is nil, or a nil pointer or function.
func IsNil(v any) bool { return isNil(reflect.ValueOf(v)) }
