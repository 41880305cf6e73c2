// Package container is the container behind package di. It resolves references to
// components without running a constructor, and then has dig check and build them.
package container

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"maps"
	"reflect"
	"slices"
	"sync"

	"github.com/shallot/shallot/internal/edition"
	"github.com/shallot/shallot/internal/fault"
	"github.com/shallot/shallot/internal/fields"
	"github.com/shallot/shallot/internal/serving/exchange"
	"github.com/shallot/shallot/internal/startup/container/lifetime"
	"github.com/shallot/shallot/internal/startup/container/options"
	"github.com/shallot/shallot/internal/startup/decl"
)

// Registry holds what Go code has told a container, and the live instances.
type Registry struct {
	nameType reflect.Type // di.Name

	mu         sync.Mutex
	providers  []*Provider
	decorators []*Provider
	scoped     []*Provider
	overrides  overrides
	rules      *fields.OwnRules
	faults     fault.List
	config     *decl.Config    // of the App that uses the container
	edition    edition.Number  // that its Go code names
	resolved   map[string]bool // the names that Resolve has used
	loose      []*Scope        // made by Resolve

	pool *lifetime.Pool
}

// NewRegistry returns a registry that knows only the default logger. A
// parameter of type nameType receives its instance's name.
func NewRegistry(nameType reflect.Type) *Registry {
	r := &Registry{nameType: nameType, overrides: newOverrides(), config: new(decl.Config), resolved: map[string]bool{}, pool: lifetime.NewPool()}
	r.Add(&Provider{Default: true}, defaultLogger)
	return r
}

func defaultLogger() *slog.Logger { return exchange.Correlated(slog.Default()) }

// Add registers p with its constructor or value.
func (r *Registry) Add(p *Provider, source any) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if p.Init(source, &r.faults) {
		r.providers = append(r.providers, p.source.providers...)
	}
}

// AddOnce is Add for a declaration that several Apps on one container may each make.
func (r *Registry) AddOnce(p *Provider, source any) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if p.Init(source, &r.faults) && !slices.ContainsFunc(r.providers, p.repeats) {
		r.providers = append(r.providers, p.source.providers...)
	}
}

// AddRule adds a rule for validate tags.
func (r *Registry) AddRule(at fault.Pos, rule fields.OwnRule) {
	r.mu.Lock()
	defer r.mu.Unlock()
	rules, err := r.rules.With(rule)
	if err != nil {
		r.faults.Addf(at, "%v", err)
		return
	}
	r.rules = rules
}

// Rules returns the rules that have been added, which may be nil.
func (r *Registry) Rules() *fields.OwnRules {
	r.mu.Lock()
	defer r.mu.Unlock()
	return r.rules
}

// Fail records a mistake in a call of the container.
func (r *Registry) Fail(at fault.Pos, message string) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.faults.Addf(at, "%s", message)
}

// Bind makes name stand for target. The latest binding of a name holds.
func (r *Registry) Bind(name string, target decl.Ref) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.overrides.bind(name, target)
}

// BindType is Bind for two types, which others may share their names with.
func (r *Registry) BindType(at fault.Pos, from, to reflect.Type) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if from.Kind() == reflect.Interface && to.Kind() != reflect.Interface && !to.Implements(from) && !reflect.PointerTo(to).Implements(from) {
		r.faults.Warnf(fault.UnusedDependency.Named(TypeName(from)), at, "%s doesn't implement %s, so nothing can use this binding: correct it, or remove it", to, from)
	}
	r.overrides.bindType(from, binding{decl.Ref{Use: decl.Text{Value: TypeName(to), At: at}}, to})
}

// Replace makes name resolve to value, whatever else is said of it. t is the
// type that name stands for, or nil.
func (r *Registry) Replace(at fault.Pos, name string, t reflect.Type, value reflect.Value) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if isNil(value) {
		r.faults.Addf(at, "the replacement for %q is nil", name)
		return
	}
	if value.Kind() == reflect.Interface {
		value = value.Elem()
	}
	fake := &Provider{At: at, Name: name}
	fake.initValue(value)
	r.overrides.replace(t, fake)
}

// Configure sets the bindings, settings and edition that Resolve follows.
func (r *Registry) Configure(config *decl.Config, ofProgram edition.Number) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.config, r.edition = config, ofProgram
}

// Providers returns what has been registered, in order.
func (r *Registry) Providers() []*Provider {
	r.mu.Lock()
	defer r.mu.Unlock()
	return slices.Clone(r.providers)
}

// OptionsOf returns the struct that p's `with` is decoded into, or nil if that is
// none or only a plan can tell.
func (r *Registry) OptionsOf(p *Provider) reflect.Type {
	providers := r.Providers()
	for _, t := range p.structs() {
		if options.Marked(t) && !slices.ContainsFunc(providers, func(other *Provider) bool { return other.Type == t }) {
			return t
		}
	}
	return nil
}

// Resolve builds the component of type t, which stays open until Close.
func (r *Registry) Resolve(at fault.Pos, t reflect.Type) (any, error) {
	if r.pool.InConstructor() {
		return nil, fmt.Errorf("%s: a constructor can't call di.Resolve on its own container: take %s as a parameter", at, t)
	}
	r.mu.Lock()
	config, edition := r.config, r.config.EditionOr(r.edition)
	r.mu.Unlock()

	var faults fault.List
	resolver := r.Resolver(config, edition, nil, &faults)
	c := resolver.ByType(t, at, "the caller")
	if !resolver.Finished() || config.Unreadable {
		config.Report(&faults) // which may be all that was wrong
	}
	if err := faults.Err(); err != nil {
		return nil, err
	}
	r.mu.Lock()
	maps.Copy(r.resolved, resolver.used)
	r.mu.Unlock()
	scope, err := r.build(context.Background(), append(r.liveMembers(c.call), c.node))
	if err != nil {
		ctx, cancel := context.WithTimeout(context.Background(), lifetime.CloseTime)
		defer cancel()
		return nil, errors.Join(err, scope.Release(ctx))
	}
	value := scope.Value(c)
	if !r.keep(scope, c) {
		return value, scope.Release(context.Background()) // which closes nothing
	}
	return value, nil
}

// liveMembers returns the members of c's groups that have been built, which its
// soft groups should have.
func (r *Registry) liveMembers(c *call) (live []*node) {
	c.walk(map[*call]bool{}, func(c *call) {
		for _, arg := range c.args {
			if !arg.param.soft() {
				continue
			}
			for _, member := range arg.node.parts {
				if r.pool.Has(member.call.key) {
					live = append(live, member.node)
				}
			}
		}
	})
	return live
}

// keep holds scope until Close, unless an earlier one holds c already.
func (r *Registry) keep(scope *Scope, c *Component) bool {
	r.mu.Lock()
	defer r.mu.Unlock()
	if slices.ContainsFunc(r.loose, func(s *Scope) bool { return s.has(c.call) }) {
		return false
	}
	r.loose = append(r.loose, scope)
	return true
}

// Close releases what Resolve has built, together with any other scopes. If ctx
// has no deadline, it gets a server's default one.
func (r *Registry) Close(ctx context.Context, others ...*Scope) error {
	if _, limited := ctx.Deadline(); !limited {
		var cancel context.CancelFunc
		ctx, cancel = context.WithTimeout(ctx, lifetime.CloseTime)
		defer cancel()
	}
	r.mu.Lock()
	var scopes []*lifetime.Scope
	for _, s := range slices.Concat(r.loose, others) {
		scopes = append(scopes, s.Scope)
	}
	r.loose = nil
	r.mu.Unlock()
	return r.pool.Release(ctx, scopes...)
}
