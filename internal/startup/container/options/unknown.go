package options

import (
	"strings"

	"github.com/shallot/shallot/internal/startup/yamldoc"
	"github.com/shallot/shallot/pipeline"
)

// A stand-in for an unset variable can't be judged. Of what validation says about
// options that hold one, only what is plainly about another value counts.

// isKnown reports whether the value at a path such as tls.files[0] is free of
// stand-ins, as one that was left out is.
func isKnown(n *yamldoc.Node, path string) bool {
	for _, key := range keysOf(path) {
		if n == nil || n.Kind != yamldoc.Map {
			break
		}
		n = n.Field(key)
	}
	return !n.HasUnknown()
}

// aboutKnownValues keeps the lines of message that start with a known value's key
// and a colon, and name no unknown value's.
func aboutKnownValues(with *yamldoc.Node, message string) (kept string) {
	for line := range strings.Lines(message) {
		key, _, _ := strings.Cut(line, ": ")
		keep := with.Get(key) != nil
		for i, other := range with.Keys {
			keep = keep && (!with.Items[i].HasUnknown() || !strings.Contains(line, other.Text))
		}
		if keep {
			kept += line
		}
	}
	return kept
}

// complaintOf returns the text of v's error. v may be nil, and may panic on a stand-in.
func complaintOf(v pipeline.Validator) (message string) {
	defer func() { _ = recover() }()
	if v != nil {
		if err := v.Validate(); err != nil {
			return err.Error()
		}
	}
	return ""
}
