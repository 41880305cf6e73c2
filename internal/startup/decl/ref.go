// Package decl holds what a user declares, in YAML or in Go, before any of it
// is resolved. The yaml tags here are the configuration's keys, and the doc
// tags are their descriptions in the JSON Schema.
package decl

import (
	"cmp"
	"reflect"

	"github.com/shallot/shallot/internal/fault"
	"github.com/shallot/shallot/internal/startup/yamldoc"
)

// Text is a string with its place.
type Text struct {
	Value string
	At    fault.Pos
}

// DecodeNode implements yamldoc.Decodable.
func (t *Text) DecodeNode(d *yamldoc.Decoder, n *yamldoc.Node) {
	if d.RefuseSecret(n) {
		return
	}
	if n.Kind == yamldoc.Scalar {
		t.At = n.At
	}
	if d.Decode(n, &t.Value); n.Unknown {
		t.standIn(d, n)
	}
}

// Given reports whether the text was written at all.
func (t Text) Given() bool { return t.At != fault.Pos{} }

// Entry is one key of an Ordered map.
type Entry[T any] struct {
	Key   Text
	Value T
}

// Ordered is a map that keeps the order and place of its keys.
type Ordered[T any] []Entry[T]

// DecodeNode implements yamldoc.Decodable.
func (o *Ordered[T]) DecodeNode(d *yamldoc.Decoder, n *yamldoc.Node) {
	if n.Kind == yamldoc.List && reflect.TypeFor[T]().Kind() == reflect.Slice {
		d.Want(n, `the server's name first, such as "http:"`)
		return
	}
	d.Each(n, func(key, value *yamldoc.Node) {
		e := Entry[T]{Key: Text{key.Text, key.At}}
		d.Decode(value, &e.Value)
		*o = append(*o, e)
	})
}

// Get returns the value for key, or the zero value.
func (o Ordered[T]) Get(key string) (value T) {
	for _, e := range o {
		if e.Key.Value == key {
			return e.Value
		}
	}
	return value
}

// Ref refers to a component: by name, with options, or from Go as a value.
// One with neither a name nor a value has been reported as a fault.
type Ref struct {
	Use  Text          `yaml:"use" doc:"The name of a registered component or of a dependency."`
	With *yamldoc.Node `yaml:"with" doc:"The component's options."`

	Options any `yaml:"-"` // the options struct, from Go
	Value   any `yaml:"-"` // the component itself, from Go; Use is then only its label

	Mistake string       `yaml:"-"` // what was wrong with the Go call that made it
	Warning *fault.Fault `yaml:"-"` // about that call
}

// DecodeNode implements yamldoc.Decodable.
func (r *Ref) DecodeNode(d *yamldoc.Decoder, n *yamldoc.Node) { r.decode(d, n, r) }

// decode reads "name" or a map with "use" into whole, which embeds r.
func (r *Ref) decode(d *yamldoc.Decoder, n *yamldoc.Node, whole any) {
	before := d.Faults.Added()
	switch n.Kind {
	case yamldoc.Scalar:
		d.Decode(n, &r.Use)
	case yamldoc.Map:
		d.Struct(n, whole)
	default:
		d.Want(n, "a name or {use: name}")
	}
	if use := n.Get("use"); r.Use.Value == "" && d.Faults.Added() == before && (use == nil || use.Kind != yamldoc.Invalid) {
		faults := d.Faults
		if use == nil && r.With != nil && !d.InList() { // a module may have the name
			faults = cmp.Or(d.Unfinished, faults)
		}
		faults.Addf(n.At, `a reference needs a name: write "name" or {use: name}`)
	}
}

// Worker is an entry under workers.
type Worker struct {
	Ref
	Enabled bool `yaml:"enabled" doc:"false turns off the worker of this name, wherever it is marked or listed before."`
	// Switches is set for an entry that says only whether the worker runs.
	Switches bool `yaml:"-"`
}

// DecodeNode implements yamldoc.Decodable.
func (w *Worker) DecodeNode(d *yamldoc.Decoder, n *yamldoc.Node) {
	w.Enabled = true
	w.decode(d, n, w)
	RequireValues(d, n, "enabled")
	w.Switches = n.Get("enabled") != nil && w.With == nil
}

// Middleware is a Ref in a list of layers.
type Middleware struct {
	Ref
	Priority int    `yaml:"priority" doc:"Higher runs first. The default is 0."`
	Match    Text   `yaml:"match" doc:"In a server's list: run only on paths that match this pattern."`
	Host     Text   `yaml:"host" doc:"In a server's list: run only for this host."`
	Methods  []Text `yaml:"methods" doc:"In a server's list: run only for these methods. HEAD goes with GET." split:"comma"`

	Declared int `yaml:"-"` // orders a server's global and pattern middleware as it was written
}

// DecodeNode implements yamldoc.Decodable.
func (m *Middleware) DecodeNode(d *yamldoc.Decoder, n *yamldoc.Node) {
	if n.Kind != yamldoc.Map || len(n.Keys) != 1 || n.Get("use") != nil {
		m.decode(d, n, m)
		refuseUnknown(d, n.Get("priority"))
		RequireValues(d, n, "match", "host", "methods")
		return
	}
	name, priority := n.Keys[0], n.Items[0]
	if priority.Kind == yamldoc.Map {
		d.Faults.Addf(name.At, "options go under with: write {use: %s, with: {…}}", name.Text)
		return
	}
	if fault.Nearest(name.Text, []string{"use"}) != "" && priority.Kind == yamldoc.Scalar && !startsNumber(priority.Text) {
		d.Struct(n, m)
		return
	}
	refuseUnknown(d, priority)
	d.Decode(name, &m.Use)
	d.Each(n, func(_, value *yamldoc.Node) { d.Decode(value, &m.Priority) })
}

func startsNumber(text string) bool { return text != "" && text[0] <= '9' }

// Hook binds a Ref to an event, or several to a map of events.
type Hook struct {
	Ref
	Event   Text         `yaml:"event" doc:"before_serve, after_serve, before_output or after_output."`
	Events  Ordered[Ref] `yaml:"events" doc:"A hook for each of several events, instead of event and use."`
	Match   Text         `yaml:"match" doc:"The pattern of the paths to run on. The default is /*."`
	Host    Text         `yaml:"host" doc:"Run only for this host."`
	Methods []Text       `yaml:"methods" doc:"Run only for these methods. HEAD goes with GET." split:"comma"`
}

// DecodeNode implements yamldoc.Decodable.
func (h *Hook) DecodeNode(d *yamldoc.Decoder, n *yamldoc.Node) {
	before := d.Faults.Added()
	d.Struct(n, h)
	single := n.Get("event") != nil && h.Use.Value != "" && len(h.Events) == 0
	several := !h.Event.Given() && !h.Use.Given() && h.With == nil && len(h.Events) > 0
	if !single && !several && d.Faults.Added() == before {
		d.Faults.Addf(n.At, "a hook needs either event and use, or a map under events")
	}
	RequireValues(d, n, "event", "match", "host", "methods")
	for _, e := range h.Events {
		if n.Get("events").Get(e.Key.Value).Kind == yamldoc.Null {
			d.Faults.Addf(e.Key.At, "%s names no hook", e.Key.Value)
		}
	}
}

// RequireValues refuses keys that are written without a value, where leaving
// the key out would widen what the entry applies to.
func RequireValues(d *yamldoc.Decoder, n *yamldoc.Node, keys ...string) {
	for _, key := range keys {
		if v := n.Get(key); v != nil && (v.Kind == yamldoc.Null || v.Kind == yamldoc.List && len(v.Items) == 0) {
			d.Faults.Addf(v.At, "%s has no value: give one, or remove the key", key)
		}
	}
}

// Method names a method of a Go type.
type Method struct {
	Receiver reflect.Type
	Name     string
}
