package report

import (
	"slices"
	"strings"

	"github.com/shallot/shallot/internal/startup/container"
)

// compareWorkers reports the workers that a reload would stop, start or replace.
func (d *Diff) compareWorkers(old, next []*container.Component) {
	only := func(these, others []*container.Component) []*container.Component {
		return slices.DeleteFunc(slices.Clone(these), func(w *container.Component) bool { return slices.ContainsFunc(others, w.Same) })
	}
	arrived := only(next, old)
	for _, w := range only(old, next) {
		edit := Edit{Kind: removed, Subject: "worker", Name: w.Names[0]}
		if i := slices.IndexFunc(arrived, func(heir *container.Component) bool { return heir.Names[0] == edit.Name }); i >= 0 {
			edit.Kind, edit.Detail = changed, strings.Join(componentChanges(w, arrived[i], "", nil), ", ")
			arrived = slices.Delete(arrived, i, i+1)
		}
		// The same file in another directory is another instance, and yet no change.
		if edit.Kind == removed || edit.Detail != "" {
			d.change(edit)
		}
	}
	for _, w := range arrived {
		d.change(Edit{Kind: added, Subject: "worker", Name: w.Names[0]})
	}
}
