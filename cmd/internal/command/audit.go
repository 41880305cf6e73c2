package command

import (
	"github.com/shallot/shallot/cmd/internal/source"
	"github.com/shallot/shallot/internal/fault"
	"github.com/shallot/shallot/internal/inside"
	"github.com/shallot/shallot/internal/startup/decl"
)

// audit has the App's plans warn of directives that have no effect.
func (in *invocation) audit() {
	if len(in.search) > 0 { // the shallot binary has no directives
		return
	}
	var found fault.List
	if source.Audit(&found); found.Warnings() != nil {
		inside.Of(in.app).Declare(func(p *decl.Program) { p.Faults.Merge(&found) })
	}
}
