package pattern

import (
	"cmp"
	"slices"
)

// Tree finds the most specific of many forms that matches a method and a path.
//
// It has one level for each segment. A node tries its literal child, then its
// constrained ones, then its parameter, then its tails, and backtracks when a
// branch leads nowhere. A tail is all of a form from its first spanning segment
// on, matched by one regular expression, so no path costs more than linear time
// for each form. Every node is visited at most once.
//
// No branch accepts an empty or dot segment, so a path that is found is clean,
// and needs no other check.
type Tree struct{ root node }

type node struct {
	literals lookup[*node]
	param    *node
	branches []branch // the constrained children and the tails, which few nodes have

	// The forms that end here.
	byMethod  lookup[leaf]
	anyMethod leaf
}

// branch leads to a child by a constrained segment, or else by the tail of a form.
type branch struct {
	segment *segment
	tail    *Form
	child   *node
}

// leaf is a form's place in a tree. The zero value is no form.
type leaf struct {
	id    int32
	order int32 // of registration, from 1
}

// Add puts a form in the tree under id, which must rise from call to call. It is
// for any method if methods is nil, and then gives way to a method's own form.
func (t *Tree) Add(f *Form, id int, methods []string) {
	n := &t.root
	for i := range f.segments[:f.tailAt] {
		n = n.child(&f.segments[i])
	}
	if f.Spans() { // the Parser shares equal expressions
		n = n.branch(branch{tail: f}, func(b branch) bool { return b.tail != nil && b.tail.tail == f.tail })
	}
	added := leaf{int32(id), cmp.Or(n.anyMethod.order, int32(id)+1)}
	if methods == nil {
		n.anyMethod = cmp.Or(n.anyMethod, added)
	}
	for _, method := range methods {
		if n.byMethod.get(method).order == 0 {
			n.byMethod.add(method, added)
		}
	}
}

func (n *node) child(s *segment) *node {
	switch s.kind {
	case literal:
		if n.literals.get(s.text) == nil {
			n.literals.add(s.text, new(node))
		}
		return n.literals.get(s.text)
	case parameter:
		n.param = cmp.Or(n.param, new(node))
		return n.param
	}
	return n.branch(branch{segment: s}, func(b branch) bool { return b.segment != nil && b.segment.text == s.text })
}

func (n *node) branch(b branch, same func(branch) bool) *node {
	if i := slices.IndexFunc(n.branches, same); i >= 0 {
		return n.branches[i].child
	}
	b.child = new(node)
	n.branches = append(n.branches, b)
	return b.child
}

// Find returns the id of the form that serves path, which must start with a slash.
func (t *Tree) Find(method, path string) (id int, ok bool) {
	found := t.root.find(method, path)
	return int(found.id), found.order != 0
}

// find matches the rest of a path, which is empty or starts with a slash.
func (n *node) find(method, path string) (found leaf) {
	if path == "" {
		if found = n.byMethod.get(method); found.order == 0 {
			found = n.anyMethod
		}
	} else {
		end := segmentEnd(path, 1)
		text, rest := path[1:end], path[end:]
		if child := n.literals.get(text); child != nil {
			found = child.find(method, rest)
		}
		if found.order != 0 || isDots(text) || text == "" && rest != "" {
			return found
		}
		if n.branches != nil {
			found = n.findConstrained(method, text, rest)
		}
		if found.order == 0 && n.param != nil && text != "" {
			found = n.param.find(method, rest)
		}
	}
	if found.order == 0 && n.branches != nil && IsClean(path) {
		return n.findTail(method, path)
	}
	return found
}

// findConstrained lets registration decide between the constraints that text meets.
func (n *node) findConstrained(method, text, rest string) (best leaf) {
	for _, b := range n.branches {
		if b.segment == nil || !b.segment.matches(text) {
			continue
		}
		if found := b.child.find(method, rest); found.order != 0 && (best.order == 0 || found.order < best.order) {
			best = found
		}
	}
	return best
}

func (n *node) findTail(method, path string) leaf {
	type match struct {
		leaf
		form *Form
	}
	matches := make([]match, 0, 4)
	for _, b := range n.branches {
		if b.tail == nil {
			continue
		}
		if found := b.child.find(method, ""); found.order != 0 && (b.tail.tail == nil || b.tail.tail.MatchString(path)) {
			matches = append(matches, match{found, b.tail})
		}
	}
	switch len(matches) {
	case 0:
		return leaf{}
	case 1:
		return matches[0].leaf
	}
	slices.SortFunc(matches, func(a, b match) int { return cmp.Compare(a.order, b.order) })
	forms := make([]*Form, len(matches))
	for i, m := range matches {
		forms[i] = m.form
	}
	return matches[Order(forms)[0]].leaf
}
