package plan

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/shallot/shallot/internal/fault"
	"github.com/shallot/shallot/internal/startup/decl"
)

// settleWarnings gives the plan the warnings that aren't deliberate. In strict
// mode it returns them as an error.
func (b *builder) settleWarnings() error {
	all := b.faults.Warnings()
	var left fault.List
	phrases := slices.Concat(b.Config.Deliberate, b.Program.Deliberate)
	for _, phrase := range phrases {
		if strings.TrimSpace(phrase.Value) == "" {
			return errors.New(fault.Fault{At: phrase.At, Message: "a deliberate case needs some of its warning's text"}.String())
		}
	}
	for _, w := range all {
		if !slices.ContainsFunc(phrases, func(phrase decl.Text) bool { return strings.Contains(w.String(), phrase.Value) }) {
			left.Addf(w.At, "%s", w.Message)
		}
	}
	// Go's phrases must serve for any configuration, so they may well match nothing.
	for _, phrase := range b.Config.Deliberate {
		// The warning may depend on a value that is unknown.
		if len(b.Config.Unset) == 0 && !slices.ContainsFunc(all, func(w fault.Fault) bool { return strings.Contains(w.String(), phrase.Value) }) {
			left.Addf(phrase.At, "no warning contains this text: correct the entry under deliberate, or remove it")
		}
	}
	if err := left.Err(); err != nil && b.Program.Strict {
		return fmt.Errorf("%w\nstrict mode makes a warning an error: if a case is meant, list some of its text under deliberate", err)
	}
	b.plan.Warnings = left.Lines()
	return nil
}
