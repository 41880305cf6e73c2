package plan

import (
	"slices"

	"github.com/shallot/shallot/internal/fault"
	"github.com/shallot/shallot/internal/startup/container"
	"github.com/shallot/shallot/internal/startup/decl"
)

// Draft is a plan that has no mistakes, with what planning has met on the way.
// Package lint reads it, and [Draft.Accept] makes it the plan.
type Draft struct {
	*Plan
	Input
	Container *container.Resolver

	Patterns   []decl.Text // each one, as it was written
	OwnMethods []decl.Text // those that aren't standard
	Unrouted   []Unrouted

	labels   []string      // of the layers that were given as values
	warnings []fault.Fault // found while declarations were read and resolved
}

// Unrouted is an action whose annotations no route got.
type Unrouted struct {
	Controller string
	*decl.Action
}

// Knows reports whether name stands for anything that a layer could be.
func (d *Draft) Knows(name string) bool {
	return d.Container.Knows(name) || slices.Contains(d.labels, name)
}

// LayerNames returns the names that stand for middleware.
func (d *Draft) LayerNames() []string {
	return append(d.Container.Names(middlewareRole().Fits), d.labels...)
}
