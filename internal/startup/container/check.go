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
// at the first fault, and knows none of the user's names, so the faults are put in words here.
func (r *Resolver) check() {
	needed := needs{Resolver: r, missing: r.faults, seen: map[*call]bool{}, decorators: map[*call]state{}}
	var roots []*node
	for _, n := range r.roots {
		// A plan may have thousands of handlers that take only options.
		if needed.node(n); n.decorated != nil || n.parts[0].call.needs != nil {
			roots = append(roots, n)
		}
	}
	g := newGraph(roots)
	err := g.invoke(nil, dig.DryRun(true))
	if dig.IsCycleDetected(err) {
		done := map[*call]bool{}
		for _, c := range g.calls {
			r.reportCycles(c, nil, done)
		}
	}
	if err != nil && !r.failed && r.faults.Added() == 0 {
		r.faults.Addf(fault.Pos{}, "dig refuses the constructors: %v", err)
	}
}

// needs reports what is missing among the params that can't be done without.
type needs struct {
	*Resolver
	missing    *fault.List
	seen       map[*call]bool
	decorators map[*call]state
	trial      bool // it only finds out whether an optional param can be had
}

// state is how far the walk is with a decorator.
type state int

const (
	running state = iota + 1
	sound
	lacking
)

// decorates is false for a decorator's own params and theirs, which get n as it was.
func (w needs) decorates(n *node) bool {
	return n != nil && n.decorated != nil && w.decorators[n.decorated.call] != running
}

func (w needs) node(n *node) {
	if !w.decorates(n) {
		for _, p := range n.parts {
			if p.isDecorated() {
				w.node(p.node)
			} else {
				w.call(p.call)
			}
		}
	} else if d := n.decorated.call; w.decorators[d] == 0 {
		before := w.missing.Added()
		w.decorators[d], w.seen = running, map[*call]bool{} // inside it, the same constructors get other values
		w.call(d)
		if w.decorators[d] = sound; w.missing.Added() > before {
			w.decorators[d] = lacking
		}
	}
}

func (w needs) call(c *call) {
	if w.seen[c] {
		return
	}
	w.seen[c] = true
	for i, arg := range c.args {
		switch n := arg.node; {
		case arg.value.IsValid():
		case w.decorates(n):
			w.node(n)
		case arg.param.Optional():
			w.optional(&c.args[i], c)
		case n == nil:
			w.reportMissing(w.missing, arg.param.Key(), c.source.first().At, c.who())
		case !arg.param.soft():
			w.node(n)
		}
	}
}

func (w needs) optional(arg *argument, of *call) {
	if w.trial {
		return
	}
	omitted := Omitted{Key: arg.param.Key(), At: of.source.first().At, Who: of.who()}
	if arg.node == nil {
		w.Omitted = append(w.Omitted, omitted)
		return
	}
	trial := needs{Resolver: w.Resolver, missing: new(fault.List), seen: map[*call]bool{}, decorators: maps.Clone(w.decorators), trial: true}
	if trial.node(arg.node); trial.missing.Added() == 0 {
		w.node(arg.node)
		return
	}
	omitted.Fault = trial.missing.Lines()[0]
	w.Omitted = append(w.Omitted, omitted)
	// Once a decorator has failed, dig would give out its values undecorated.
	arg.withheld = slices.Contains(slices.Collect(maps.Values(trial.decorators)), lacking)
}

// reportMissing says why k, which who needs, doesn't stand for one thing.
func (r *Resolver) reportMissing(faults *fault.List, k Key, at fault.Pos, who string) {
	switch providers, scoped := r.ProvidersOf(k.Type), r.ScopedProvider(k.Type); {
	case scoped != nil && k.Name == "":
		faults.Addf(at, "%s needs %s, which is scoped at %s, but a component serves every request: take it as a parameter of the action, or of another scoped constructor", who, k, scoped.At)
	case k.Name != "" && r.Knows(k.Name):
		faults.Addf(at, "%s needs %s, but %q is a %s", who, k, k.Name, r.named[k.Name][0].Type)
	case k.Name == "" && len(providers) > 1:
		faults.Addf(at, "%s needs %s, which %s all provide: choose one with di.Inject", who, k, Labels(providers))
	default:
		faults.Addf(at, "%s needs %s, which nothing provides%s", who, k, r.Hint(k))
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
