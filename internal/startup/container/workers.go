package container

import (
	"cmp"
	"context"
	"reflect"
	"slices"

	"github.com/shallot/shallot/internal/fault"
	"github.com/shallot/shallot/internal/startup/decl"
)

// Worker is a component that runs beside the servers.
type Worker interface {
	Run(ctx context.Context) error
}

// Workers resolves the workers that the configuration lists, and then those that
// Go code has marked. A listing stands for the mark, so that it can give options.
func (r *Resolver) Workers() (workers []*Component) {
	role := Role{Name: "worker", Needs: "a method Run(context.Context) error", Fits: assignableTo(reflect.TypeFor[Worker]())}
	listed, off := r.listedWorkers(role)
	for _, ref := range listed {
		switch c := r.ByName(ref, role); {
		case c == nil:
		case slices.ContainsFunc(workers, c.Same):
			r.faults.Warnf(fault.IdleOption.Named(ref.Use.Value), ref.Use.At, "the worker %q is listed already, and runs once: remove this entry", ref.Use.Value)
		default:
			workers = append(workers, c)
		}
	}
	for _, p := range r.all {
		isWorker := func(provider *Provider) bool { return role.Fits(provider.Type) }
		switch {
		case !p.Worker:
		case isWorker(p):
			p = r.providerOfWorker(p)
			if slices.Contains(off, p) || slices.ContainsFunc(workers, func(w *Component) bool { return w.provider == p }) {
				continue
			}
			if c := r.byProvider(p, role); c != nil && !slices.ContainsFunc(workers, c.Same) {
				workers = append(workers, c)
			}
		case p == p.source.first() && !slices.ContainsFunc(p.source.providers, isWorker):
			r.fits(decl.Text{Value: p.Label(), At: p.At}, p.Type, role)
		}
	}
	return workers
}

// listedWorkers returns the entries that no later one turns off, and the providers of those that are.
// An entry turns off what has its name, and what is bound to that.
func (r *Resolver) listedWorkers(role Role) (listed []decl.Ref, off []*Provider) {
	for _, w := range r.config.Workers {
		isMeant := func(ref decl.Ref) bool {
			names := map[string]bool{}
			r.walk(ref, names)
			return names[w.Use.Value]
		}
		if w.Enabled && (!w.Switches || !slices.ContainsFunc(listed, isMeant)) {
			listed = append(listed, w.Ref)
		}
		if w.Enabled || w.Use.Value == "" {
			continue
		}
		l := r.follow(w.Ref, nil, role)
		if l == nil || !r.fits(w.Use, cmp.Or(l.fake, l.Provider).Type, role) {
			continue
		}
		if w.With != nil && l.Provider != nil {
			r.decodeOptions(l) // for its keys
		}
		for _, ref := range append(slices.Clip(listed), w.Ref) {
			r.Last(ref) // a binding is still of use where its worker is on
		}
		listed = slices.DeleteFunc(listed, isMeant)
		off = append(off, l.Provider)
	}
	return listed, off
}

// providerOfWorker returns the registration that builds a marked worker, so that the
// instance that runs is the one that other components get.
func (r *Resolver) providerOfWorker(mark *Provider) *Provider {
	last, rivals := mark, false
	for _, p := range r.typed[mark.Type] {
		switch same := p == mark || p.source.sameFunc(mark.source); {
		case same && !p.Worker:
			return p
		case same:
			last = p
		case p.Worker:
			rivals = true
		}
	}
	if p := r.OnlyProvider(mark.Type); p != nil && (mark.Blank || !rivals && p.Name == "") {
		return p
	}
	return last
}

// byProvider resolves p by its name or type if that leads to it, so that bindings
// and fakes apply.
func (r *Resolver) byProvider(p *Provider, role Role) *Component {
	use := decl.Text{Value: p.Label(), At: p.At}
	switch role.want = p.Type; {
	case p.Name != "":
		return r.ByName(decl.Ref{Use: use}, role)
	case r.OnlyProvider(p.Type) == p:
		return r.root(r.resolve(decl.Ref{Use: use}, p.Type, role))
	}
	l := lookupOf(p)
	return r.root(l.names, r.resultFor(l))
}
