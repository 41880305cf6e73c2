package command

import (
	"fmt"
	"strings"

	"github.com/shallot/shallot/cmd/internal/source"
	"github.com/shallot/shallot/internal/fault"
	"github.com/shallot/shallot/internal/inside"
	"github.com/shallot/shallot/internal/startup/decl"
)

// audited runs a command with the App's plans warning of directives that have no effect.
func (in *invocation) audited(run func() error) error {
	var found fault.List
	if len(in.search) == 0 { // the shallot binary has no directives
		source.Audit(&found)
	}
	if len(found.Warnings()) == 0 {
		return run()
	}
	inside.Of(in.app).Declare(func(p *decl.Program) { p.Faults.Merge(&found) })
	err := run()
	// A plan with faults shows no warnings, yet these may be why a name is unknown.
	for _, warning := range found.Warnings() {
		if err != nil && !strings.Contains(err.Error(), warning.Message) {
			err = fmt.Errorf("%w\nwarning: %s", err, warning)
		}
	}
	return err
}
