package plan

import (
	"fmt"
	"strings"
	"text/tabwriter"

	"github.com/shallot/shallot/internal/fault"
)

// Findings gathers broken contracts and policies. One misplaced global layer
// breaks every route, so each finding is told once, for the first route.
type Findings struct {
	Server *Server
	order  []*finding
	byKey  map[findingKey]*finding
}

type findingKey struct {
	text string
	at   [2]fault.Pos // of the layers concerned
}

type finding struct {
	about   fault.Topic // with no code for an error
	route   *Route
	at      fault.Pos
	text    string
	details []string
}

// add records an error, with a table of layers and then advice.
func (f *Findings) add(r *Route, text string, layers []*Layer, advice ...string) {
	f.Warn(fault.Topic{}, r, text, layers, advice...)
}

// Warn is add for a warning.
func (f *Findings) Warn(about fault.Topic, r *Route, text string, layers []*Layer, advice ...string) {
	key := findingKey{text: text}
	for i, l := range layers {
		key.at[i] = l.At
	}
	if len(layers) == 0 {
		key.at[0] = r.At
		key.text += r.Label()
	}
	if old := f.byKey[key]; old != nil {
		if r != f.Server.Unmatched {
			old.about.Routes = append(old.about.Routes, r.Label())
		}
		return
	}
	var rows strings.Builder
	w := tabwriter.NewWriter(&rows, 0, 0, 2, ' ', 0)
	for _, l := range layers {
		role := fmt.Sprintf("priority %d", l.Priority)
		if l.isHook() {
			role = "hook"
		}
		_, _ = fmt.Fprintf(w, "%s\t%s\t%s\n", l.Name, role, l.At)
	}
	_ = w.Flush()
	found := &finding{about: about.On(r.Label()), route: r, at: r.At, text: text}
	for row := range strings.Lines(rows.String()) {
		found.details = append(found.details, strings.TrimSpace(row))
	}
	if found.details = append(found.details, advice...); f.byKey == nil {
		f.byKey = map[findingKey]*finding{}
	}
	if r == f.Server.Unmatched && len(layers) > 0 {
		found.at = layers[0].At
	}
	f.order, f.byKey[key] = append(f.order, found), found
}

// Report adds what was found to a list.
func (f *Findings) Report(to *fault.List) {
	for _, found := range f.order {
		lines := append([]string{f.Server.describe(found.route) + ": " + found.text}, found.details...)
		switch others := len(found.about.Routes) - 1; {
		case others == 1:
			lines = append(lines, "the same holds for 1 more route")
		case others > 1:
			lines = append(lines, fmt.Sprintf("the same holds for %d more routes", others))
		}
		tell := to.Addf
		if found.about.Code != "" {
			tell = to.Warner(found.about)
		}
		tell(found.at.WholeLine(), "%s", strings.Join(lines, "\n  "))
	}
}

// Raise says how to move later in front of earlier.
func Raise(later, earlier *Layer) string {
	priority := earlier.Priority
	if later.collected > earlier.collected {
		priority++
	}
	return fmt.Sprintf("give %q a priority of %d or more", later.Name, priority)
}

// onPath words an example for a message.
func onPath(example string) string {
	if example == "" {
		return "on paths that are too intricate to settle"
	}
	return "on " + example
}
