package decl

import (
	"embed"
	"strings"

	"github.com/shallot/shallot/internal/startup/yamldoc"
)

// This file says what becomes of a value with an unset variable, when a plan is
// made only to be checked or shown. Such a value holds a stand-in.

func (t *Text) standIn(d *yamldoc.Decoder, n *yamldoc.Node) {
	switch d.Key() {
	case "host":
	case "path", "prefix", "match", "except":
		t.Value = asPath(t.Value)
	case "timing", "trailing_slash":
		*t = Text{}
	default:
		refuseUnknown(d, n)
	}
}

func (m *Mount) standIn(n *yamldoc.Node) {
	if n.Get("prefix").HasUnknown() {
		m.Prefix = asPath(m.Prefix)
	}
	if n.Get("dir").HasUnknown() {
		m.Dir, m.FS = "", embed.FS{}
	}
	if n.HasUnknown() {
		m.Fallback = ""
	}
}

func asPath(text string) string {
	if strings.Contains(text, "/") && !strings.HasPrefix(text, yamldoc.StandInPrefix) {
		return text
	}
	return "/" + text
}

func refuseUnknown(d *yamldoc.Decoder, n *yamldoc.Node) {
	if n != nil && n.Unknown {
		d.Faults.Addf(n.At, "%s decides what runs, so it can't be unknown: set the variable, or give it a default", n.Show())
	}
}
