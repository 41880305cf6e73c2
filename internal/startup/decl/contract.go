package decl

import (
	"cmp"
	"fmt"
	"maps"
	"reflect"
	"slices"

	"github.com/shallot/shallot/internal/fields"
	"github.com/shallot/shallot/pipeline"
)

// ContractOf returns what v declares, if anything.
func ContractOf(v any) pipeline.Contract {
	d, ok := v.(pipeline.Declarer)
	if !ok {
		return pipeline.Contract{}
	}
	c := MergeContracts(d.Contract(), pipeline.Contract{}) // which drops nil keys
	if EmbeddedDeclarer(reflect.TypeOf(v)) != "" {
		c.Once, c.Complete = "", false
	}
	return c
}

// EmbeddedDeclarer returns the name of a field with a contract that t embeds, or "".
func EmbeddedDeclarer(t reflect.Type) string {
	if t = fields.Indirect(t); t.Kind() != reflect.Struct {
		return ""
	}
	for f := range t.Fields() {
		if f.Anonymous && (f.Type.Implements(reflect.TypeFor[pipeline.Declarer]()) || fields.Has[pipeline.Declarer](f.Type)) {
			return f.Name
		}
	}
	return ""
}

// MergeContracts adds up two contracts. Only [Promised] says what the sum vouches for.
func MergeContracts(a, b pipeline.Contract) pipeline.Contract {
	sum := pipeline.Contract{
		Provides: union(a.Provides, b.Provides),
		Guards:   a.Guards || b.Guards,
		Requires: union(a.Requires, b.Requires),
		Meta:     union(a.Meta, b.Meta),
		Input:    bothInputs(a.Input, b.Input),
		Optional: a.Optional || b.Optional,
		Before:   union(a.Before, b.Before),
		After:    union(a.After, b.After),
		Once:     cmp.Or(a.Once, b.Once),
		Complete: a.Complete || b.Complete,
	}
	if len(a.BetterAfter)+len(b.BetterAfter) > 0 {
		sum.BetterAfter = map[string]string{}
		maps.Copy(sum.BetterAfter, a.BetterAfter)
		maps.Copy(sum.BetterAfter, b.BetterAfter)
	}
	return sum
}

// Promised returns c without what an optional layer can't vouch for.
func Promised(c pipeline.Contract) pipeline.Contract {
	if c.Optional {
		c.Provides, c.Guards = nil, false
	}
	return c
}

// bothInputs returns what stands for two contracts' inputs. Where neither implies the
// other, that is a function type with both as its parameters, which no input can be.
func bothInputs(a, b reflect.Type) reflect.Type {
	switch all := union(Inputs(a), Inputs(b)); {
	case len(all) < 2:
		return cmp.Or(a, b)
	case len(all) == 2 && all[0].AssignableTo(all[1]):
		return all[0]
	case len(all) == 2 && all[1].AssignableTo(all[0]):
		return all[1]
	default:
		return reflect.FuncOf(all, nil, false)
	}
}

// Inputs returns each type that a contract's Input stands for.
func Inputs(input reflect.Type) []reflect.Type {
	switch {
	case input == nil:
		return nil
	case input.Kind() == reflect.Func && input.NumIn() > 1:
		return slices.Collect(input.Ins())
	}
	return []reflect.Type{input}
}

func union[S ~[]E, E comparable](a, b S) (all S) {
	var zero E
	for _, e := range slices.Concat(a, b) {
		if e != zero && !slices.Contains(all, e) {
			all = append(all, e)
		}
	}
	return all
}

// Unproven names what a built instance needs beyond the contract that was proven for it.
func Unproven(proven pipeline.Contract, instance any) (needs []string) {
	actual := ContractOf(instance)
	for _, key := range beyond(proven.Requires, actual.Requires) {
		needs = append(needs, fmt.Sprintf("the key %q", key.Name()))
	}
	for _, key := range beyond(proven.Meta, actual.Meta) {
		needs = append(needs, fmt.Sprintf("the metadata %q", key))
	}
	if bothInputs(proven.Input, actual.Input) != proven.Input {
		needs = append(needs, "an input that is a "+actual.Input.String())
	}
	for _, name := range slices.Concat(beyond(proven.Before, actual.Before), beyond(proven.After, actual.After)) {
		needs = append(needs, fmt.Sprintf("a place beside %q", name))
	}
	return needs
}

func beyond[S ~[]E, E comparable](known, all S) S {
	return slices.DeleteFunc(slices.Clone(all), func(e E) bool { return slices.Contains(known, e) })
}
