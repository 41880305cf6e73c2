package plan

import (
	"fmt"
	"maps"
	"slices"

	"github.com/shallot/shallot/internal/fault"
	"github.com/shallot/shallot/internal/startup/decl"
	"github.com/shallot/shallot/internal/startup/yamldoc"
)

// setMeta adds metadata, which replaces what outer levels have under the same keys.
func (r *Route) setMeta(meta map[string]string, secret []string) {
	if len(meta) == 0 {
		return
	}
	if r.Meta == nil {
		r.Meta = map[string]string{}
	}
	maps.Copy(r.Meta, meta)
	r.secretMeta = append(slices.DeleteFunc(r.secretMeta, func(key string) bool { _, replaced := meta[key]; return replaced }), secret...)
}

// ShownMeta returns the metadata, with what came from the environment hidden.
func (r *Route) ShownMeta() map[string]string {
	shown := maps.Clone(r.Meta)
	for _, key := range r.secretMeta {
		shown[key] = yamldoc.Hidden
	}
	return shown
}

// nameRoute gives r its name. Routes may share one only if it stands for one URL.
func (b *builder) nameRoute(r *Route, name decl.Text) {
	switch first := b.named[name.Value]; {
	case !name.Given():
	case name.Value == "":
		b.faults.Addf(name.At, "the route's name is empty")
	case first == nil:
		r.Name, b.named[name.Value] = name.Value, r
	case first.Pattern.Text == r.Pattern.Text:
		r.Name = name.Value
	default:
		b.faults.Addf(name.At, "%s has the name %q, which %s at %s has too", r.Label(), name.Value, first.Label(), first.At)
	}
}

// checkMeta checks that a route has the metadata that its handler, layers and hooks need.
func (p *prover) checkMeta(r *Route) {
	if r.Handler == nil {
		return
	}
	p.needMeta(r, nil, "the handler", r.needsMeta)
	for i := range r.Layers {
		p.needMeta(r, &r.Layers[i], "", r.Layers[i].Contract.Meta)
	}
	for _, h := range r.Hooks {
		if len(h.Contract.Meta) > 0 {
			p.needMeta(r, hookStep(h), "", h.Contract.Meta)
		}
	}
}

// needMeta checks the keys of a layer, or else of who.
func (p *prover) needMeta(r *Route, l *Layer, who string, keys []string) {
	for _, key := range keys {
		if r.Meta[key] != "" {
			continue
		}
		advice, near := fmt.Sprintf("set it with meta: {%s: …}, core.Meta or //shallot:meta %[1]s=…", key), fault.Nearest(key, slices.Collect(maps.Keys(r.Meta)))
		if near != "" {
			advice = fmt.Sprintf("it has %q: did you mean %q?", near, key)
		}
		p.unmet(r, l, who, fmt.Sprintf("needs the metadata %q, which the route doesn't set", key), advice, near == "")
	}
}

// unmet reports what r lacks for a layer that runs on it, or else for who. With
// orRemove, the advice adds that the layer could go.
func (p *prover) unmet(r *Route, l *Layer, who, text, advice string, orRemove bool) {
	var details []string
	if l != nil && l.Conditional() {
		example, runs := p.runsOn(r, l)
		if !runs || p.unsure {
			return
		}
		details = append(details, fmt.Sprintf("%q runs %s", l.Name, onPath(example)))
	}
	if l != nil {
		if who = fmt.Sprintf("%q at %s", l.Name, l.At); orRemove && !l.isHook() {
			advice += fmt.Sprintf(", or remove %q from the route with without", l.Name)
		}
	}
	p.found.add(r, who+" "+text, nil, append(details, advice)...)
}

// runsOn looks for a request that passes l on its way to r's handler, as a preflight never does.
func (s *Server) runsOn(r *Route, l *Layer) (example string, found bool) {
	in, out := l.conditions()
	verbs := r.Verbs(methodsOf(slices.Concat(in, out)...))
	if example, found = s.witnessAs(verbs, r, in, out); !found {
		example, found = s.encodedWitness(verbs, r, in, out)
	}
	return example, found
}
