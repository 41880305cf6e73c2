package plan

import (
	"cmp"
	"errors"
	"slices"
	"strconv"
	"strings"

	"github.com/shallot/shallot/internal/edition"
	"github.com/shallot/shallot/internal/fault"
	"github.com/shallot/shallot/internal/startup/decl"
)

// verdict is what a plan needs to judge warnings, which building may add to.
type verdict struct {
	strict     bool
	deliberate []decl.Deliberate
}

// refusal returns the faults as an error, or nil. Other warnings would be guesses
// in a broken plan, but those of generated code may be why a name is unknown.
func (b *builder) refusal() error {
	for _, e := range b.deliberate {
		if e.Phrase.Given() && strings.TrimSpace(e.Phrase.Value) == "" {
			b.faults.Addf(e.Phrase.At, "a deliberate case needs some of its warning's text, or its code")
		}
	}
	err := b.faults.Err()
	if refused, ok := errors.AsType[*fault.Error](err); ok {
		refused.Warnings = slices.DeleteFunc(b.faults.Warnings(), func(w fault.Fault) bool { return !ofGeneratedCode(w.Code) })
	}
	return err
}

func ofGeneratedCode(code string) bool {
	return code == fault.StaleCode.Code || code == fault.UnregisteredPackage.Code
}

// Accept returns the plan with its warnings and lint's, unless strict mode refuses them.
func (d *Draft) Accept(fromLint []fault.Fault) (*Plan, error) {
	var found fault.List
	found.Warn(slices.Concat(d.warnings, fromLint)...)
	// Go's entries must serve for any configuration, so they may well match nothing.
	all := found.Warnings()
	for _, e := range d.Config.Deliberate {
		switch code := cmp.Or(e.Code.Value, e.Phrase.Value); {
		case slices.ContainsFunc(all, func(w fault.Fault) bool { return len(leftOf(w, e)) < max(len(w.Routes), 1) }):
		case d.Config.OfModule(cmp.Or(e.Code.At, e.Phrase.At)):
		case ofGeneratedCode(code) || code == fault.UnprovenContract.Code: // not every run looks for these
		case e.Code.Given():
			found.Warnf(fault.IdleDeliberate, e.Code.At, "no warning fits this entry: correct it under deliberate, or remove it")
		default:
			found.Warnf(fault.IdleDeliberate, e.Phrase.At, "no warning contains this text: correct the entry under deliberate, or remove it")
		}
	}
	if err := d.AddWarnings(found.Warnings()); err != nil {
		return nil, err
	}
	return d.Plan, nil
}

// leftOf returns the routes on which no entry covers w. A warning that is about no route has one, "".
func leftOf(w fault.Fault, entries ...decl.Deliberate) []string {
	routes := slices.Clone(w.Routes)
	if routes == nil {
		routes = []string{""}
	}
	return slices.DeleteFunc(routes, func(route string) bool {
		return slices.ContainsFunc(entries, func(e decl.Deliberate) bool { return e.Covers(w, route) })
	})
}

// AddWarnings keeps the warnings that aren't deliberate. In strict mode it returns
// those of the plan's edition as an error.
func (p *Plan) AddWarnings(warnings []fault.Fault) error {
	var refused []fault.Fault
	for _, w := range warnings {
		left := leftOf(w, p.deliberate...)
		if len(left) == 0 {
			continue
		}
		if len(left) < len(w.Routes) {
			w.Message, w.Routes = w.Message+"\n  it is not listed under deliberate for "+left[0], left
		}
		if p.strict && w.Edition <= max(p.Edition, edition.First) {
			refused = append(refused, w)
		} else {
			p.Warnings = append(p.Warnings, w)
		}
	}
	if refused == nil {
		return nil
	}
	advice := "strict mode makes a warning an error: if a case is meant, list it under deliberate, as in " + entryFor(refused[0])
	return &fault.Error{Faults: refused, Advice: fault.Printable(advice), Warnings: p.Warnings}
}

// entryFor returns the narrowest entry under deliberate that drops w.
func entryFor(w fault.Fault) string {
	entry := "{code: " + w.Code
	if w.Name != "" {
		entry += ", name: " + strconv.Quote(w.Name)
	}
	if len(w.Routes) == 1 {
		entry += ", route: " + strconv.Quote(w.Routes[0])
	}
	return entry + "}"
}
