package pattern

import "slices"

// Index finds among many patterns the few that may share a path with another, by
// their literal segments. The zero value is empty and ready.
type Index struct {
	here     []int // the patterns with a form that ends or starts to span at this depth
	literals map[string]*Index
	other    *Index
}

// Add records p under a number of the caller's.
func (x *Index) Add(p *Pattern, id int) {
	for _, f := range p.Forms {
		at := x
		for _, s := range f.segments[:f.tailAt] {
			at = at.child(s)
		}
		at.here = append(at.here, id)
	}
}

func (x *Index) child(s segment) *Index {
	if s.kind != literal {
		if x.other == nil {
			x.other = new(Index)
		}
		return x.other
	}
	if x.literals == nil {
		x.literals = map[string]*Index{}
	}
	if x.literals[s.text] == nil {
		x.literals[s.text] = new(Index)
	}
	return x.literals[s.text]
}

// Near returns in order the numbers of all patterns that aren't disjoint from p, and of some that are.
func (x *Index) Near(p *Pattern) (ids []int) {
	for _, f := range p.Forms {
		ids = x.collect(ids, f, 0)
	}
	slices.Sort(ids)
	return slices.Compact(ids)
}

func (x *Index) collect(ids []int, f *Form, depth int) []int {
	if x == nil {
		return ids
	}
	ids = append(ids, x.here...)
	switch {
	case depth >= f.tailAt && !f.Spans():
		return ids
	case depth < f.tailAt && f.segments[depth].kind == literal:
		ids = x.literals[f.segments[depth].text].collect(ids, f, depth+1)
	default:
		for _, child := range x.literals {
			ids = child.collect(ids, f, depth+1)
		}
	}
	return x.other.collect(ids, f, depth+1)
}
