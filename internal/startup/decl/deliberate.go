package decl

import (
	"slices"
	"strings"

	"github.com/shallot/shallot/internal/fault"
	"github.com/shallot/shallot/internal/startup/yamldoc"
)

// Deliberate says that some warnings are about a case that is meant.
type Deliberate struct {
	// Phrase is a code, or some of a warning's text. The other fields are then empty.
	Phrase Text `yaml:"-"`

	Code  Text `yaml:"code" doc:"The code of the warnings to drop, such as unused-dependency."`
	Name  Text `yaml:"name" doc:"Only those about this layer, component or field."`
	Route Text `yaml:"route" doc:"Only those about this route, such as GET /books/{id}."`
}

// DecodeNode implements yamldoc.Decodable.
func (e *Deliberate) DecodeNode(d *yamldoc.Decoder, n *yamldoc.Node) {
	if n.Kind != yamldoc.Map {
		d.Decode(n, &e.Phrase)
		return
	}
	before := d.Faults.Added()
	switch d.Struct(n, e); {
	case d.Faults.Added() > before || n.Get("code").HasUnknown():
	case !e.Code.Given():
		d.Faults.Addf(n.At, "this entry under deliberate needs a code, which check --json prints with each warning")
	case !slices.Contains(fault.Codes(), e.Code.Value):
		d.Faults.Addf(e.Code.At, "no warning has the code %q%s", e.Code.Value, fault.Suggest(e.Code.Value, fault.Codes()))
	}
}

// Covers reports whether e is about w, on the route of that label if w has routes.
func (e Deliberate) Covers(w fault.Fault, route string) bool {
	if !e.Code.Given() {
		return e.Phrase.Value == w.Code || strings.Contains(w.String(), e.Phrase.Value)
	}
	_, path, _ := strings.Cut(route, " ")
	return e.Code.Value == w.Code && (!e.Name.Given() || e.Name.Value == w.Name) &&
		(!e.Route.Given() || route != "" && (e.Route.Value == route || e.Route.Value == path))
}
