package pattern

import "slices"

// The tests here compare segments, so they are quick. They say yes only when
// it is certain; Find settles the rest.

// Disjoint reports that no path matches both forms.
func (f *Form) Disjoint(other *Form) bool {
	common := min(f.tailAt, other.tailAt)
	for i := range common {
		a, b := &f.segments[i], &other.segments[i]
		if a.kind == literal && !b.matches(a.text) || b.kind == literal && !a.matches(b.text) {
			return true
		}
	}
	outgrows := func(long, short *Form) bool { return !short.Spans() && long.fewest() > len(short.segments) }
	return outgrows(f, other) || outgrows(other, f)
}

// fewest returns the least number of segments in a path that f matches.
func (f *Form) fewest() int {
	if f.Rest {
		return len(f.segments) - 1
	}
	return len(f.segments)
}

// Covers reports that f matches every path that other does.
func (f *Form) Covers(other *Form) bool {
	if path, ok := other.Literal(); ok {
		return f.Matches(path)
	}
	if f.tailAt > other.tailAt {
		return false
	}
	for i := range f.tailAt {
		a, b := &f.segments[i], &other.segments[i]
		switch {
		case a.kind == b.kind && a.text == b.text:
		case b.kind == literal && a.matches(b.text):
		case a.kind == parameter && b.kind == constrained && !b.matches(""):
		default:
			return false
		}
	}
	if f.Spans() && f.tail == nil {
		return true
	}
	return expression(f.segments[f.tailAt:]) == expression(other.segments[f.tailAt:])
}

// Disjoint reports that no path matches both patterns.
func (p *Pattern) Disjoint(other *Pattern) bool { return p.Overlapping(other) == nil }

// Overlapping returns the first form of p that may share a path with other, or nil.
func (p *Pattern) Overlapping(other *Pattern) *Form {
	for _, f := range p.Forms {
		if slices.ContainsFunc(other.Forms, func(o *Form) bool { return !f.Disjoint(o) }) {
			return f
		}
	}
	return nil
}

// Covers reports that p matches every path that other does.
func (p *Pattern) Covers(other *Pattern) bool {
	for _, o := range other.Forms {
		if !slices.ContainsFunc(p.Forms, func(f *Form) bool { return f.Covers(o) }) {
			return false
		}
	}
	return true
}
