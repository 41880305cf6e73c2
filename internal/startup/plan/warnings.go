package plan

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/shallot/shallot/internal/fault"
	"github.com/shallot/shallot/internal/startup/decl"
)

// verdict is what a plan needs to judge warnings, which building may add to.
type verdict struct {
	strict     bool
	deliberate []decl.Text
	built      []*Part // those that are components
}

func (b *builder) settleWarnings() error {
	b.plan.strict, b.plan.deliberate = b.Program.Strict, slices.Concat(b.Config.Deliberate, b.Program.Deliberate)
	for _, phrase := range b.plan.deliberate {
		if strings.TrimSpace(phrase.Value) == "" {
			return errors.New(fault.Fault{At: phrase.At, Message: "a deliberate case needs some of its warning's text"}.String())
		}
	}
	// Go's phrases must serve for any configuration, so they may well match nothing.
	all := b.faults.Warnings()
	for _, phrase := range b.Config.Deliberate {
		if !slices.ContainsFunc(all, func(w fault.Fault) bool { return strings.Contains(w.String(), phrase.Value) }) {
			b.faults.Warnf(phrase.At, "no warning contains this text: correct the entry under deliberate, or remove it")
		}
	}
	return b.plan.addWarnings(b.faults.Warnings())
}

// addWarnings keeps the warnings that aren't deliberate. In strict mode it returns
// them as an error.
func (p *Plan) addWarnings(warnings []fault.Fault) error {
	var left fault.List
	for _, w := range warnings {
		if !slices.ContainsFunc(p.deliberate, func(phrase decl.Text) bool { return strings.Contains(w.String(), phrase.Value) }) {
			left.Addf(w.At, "%s", w.Message)
		}
	}
	if err := left.Err(); err != nil && p.strict {
		return fmt.Errorf("%w\nstrict mode makes a warning an error: if a case is meant, list some of its text under deliberate", err)
	}
	p.Warnings = append(p.Warnings, left.Lines()...)
	return nil
}
