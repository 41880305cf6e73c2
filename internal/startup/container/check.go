package container

import (
	"cmp"
	"maps"
	"slices"
	"strings"

	"go.uber.org/dig"

	"github.com/shallot/shallot/internal/fault"
)

// check has dig go through the plan's graph without running anything. dig stops
// at the first fault, and knows only stand-ins, so the faults are put in words here.
func (r *Resolver) check() {
	needed := needs{Resolver: r, missing: r.faults, seen: map[*call]bool{}, decorators: map[*call]state{}}
	var roots []*supply
	for _, s := range r.roots {
		// A plan may have thousands of handlers that take only options.
		if needed.supply(s); s.decorated != nil || s.parts[0].call.needs != nil {
			roots = append(roots, s)
		}
	}
	w := newWiring(roots)
	err := w.invoke(nil, dig.DryRun(true))
	if dig.IsCycleDetected(err) {
		done := map[*call]bool{}
		for _, c := range w.calls {
			r.reportCycles(c, nil, done)
		}
	}
	if err != nil && !r.failed && r.faults.Added() == 0 {
		r.faults.Addf(fault.Pos{}, "dig refuses the constructors: %v", err)
	}
}

// needs reports what is missing among the inputs that can't be done without.
type needs struct {
	*Resolver
	missing    *fault.List
	seen       map[*call]bool
	decorators map[*call]state
	trial      bool // it only finds out whether an optional input can be had
}

// state is how far the walk is with a decorator.
type state int

const (
	running state = iota + 1
	sound
	lacking
)

// decorates is false for a decorator's own inputs and theirs, which get s as it was.
func (n needs) decorates(s *supply) bool {
	return s != nil && s.decorated != nil && n.decorators[s.decorated.call] != running
}

func (n needs) supply(s *supply) {
	if !n.decorates(s) {
		for _, p := range s.parts {
			if p.isDecorated() {
				n.supply(p.supply)
			} else {
				n.call(p.call)
			}
		}
	} else if d := s.decorated.call; n.decorators[d] == 0 {
		before := n.missing.Added()
		n.decorators[d], n.seen = running, map[*call]bool{} // inside it, the same constructors get other values
		n.call(d)
		if n.decorators[d] = sound; n.missing.Added() > before {
			n.decorators[d] = lacking
		}
	}
}

func (n needs) call(c *call) {
	if n.seen[c] {
		return
	}
	n.seen[c] = true
	for i, arg := range c.args {
		switch s := arg.supply; {
		case arg.value.IsValid():
		case n.decorates(s):
			n.supply(s)
		case arg.input.optional():
			n.optional(&c.args[i], c)
		case s == nil:
			n.reportMissing(n.missing, arg.input.key(), c.source.first().At, c.who())
		case !arg.input.soft():
			n.supply(s)
		}
	}
}

func (n needs) optional(arg *argument, of *call) {
	k, at := arg.input.key(), of.source.first().At
	if n.trial {
		return
	}
	if arg.supply == nil {
		n.warnOfNearOptional(k, at, of.who())
		return
	}
	trial := needs{Resolver: n.Resolver, missing: new(fault.List), seen: map[*call]bool{}, decorators: maps.Clone(n.decorators), trial: true}
	if trial.supply(arg.supply); trial.missing.Added() == 0 {
		n.supply(arg.supply)
		return
	}
	n.faults.Warnf(fault.MissingOptional.Named(k.label()), at, "%s goes without %s, which is optional, since %s", of.who(), k, trial.missing.Lines()[0])
	// Once a decorator has failed, dig would give out its values undecorated.
	arg.withheld = slices.Contains(slices.Collect(maps.Values(trial.decorators)), lacking)
}

// reportMissing says why k, which who needs, doesn't stand for one thing.
func (r *Resolver) reportMissing(faults *fault.List, k key, at fault.Pos, who string) {
	switch providers := r.providersOf(k.typ); {
	case k.name != "" && r.Knows(k.name):
		faults.Addf(at, "%s needs %s, but %q is a %s", who, k, k.name, r.named[k.name][0].Type)
	case k.name != "":
		faults.Addf(at, "%s needs %s, which nothing provides%s", who, k, fault.Suggest(k.name, r.Names(assignableTo(k.typ))))
	case len(providers) > 1:
		faults.Addf(at, "%s needs %s, which %s all provide: choose one with di.Inject", who, k, labels(providers))
	default:
		faults.Addf(at, "%s needs %s, which nothing provides%s", who, k, r.hint(k.typ))
	}
}

// reportCycles names each cycle from the same member, wherever it is entered.
// Decorators are in none.
func (r *Resolver) reportCycles(c *call, path []*call, done map[*call]bool) {
	if i := slices.Index(path, c); i >= 0 {
		label := func(c *call) string { return c.source.first().Label() }
		cycle := path[i:]
		first := slices.Index(cycle, slices.MinFunc(cycle, func(a, b *call) int { return cmp.Compare(label(a), label(b)) }))
		var names []string
		for _, c := range slices.Concat(cycle[first:], cycle[:first+1]) {
			names = append(names, label(c))
		}
		r.faults.Addf(cycle[first].source.first().At, "these constructors need each other: %s", strings.Join(names, " → "))
	}
	if done[c] || c.source.decorates {
		return
	}
	done[c] = true
	for _, needed := range c.needs {
		r.reportCycles(needed, append(path, c), done)
	}
}
