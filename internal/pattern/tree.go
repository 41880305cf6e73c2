package pattern

import "slices"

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
	literals literals[node]
	param    *node
	branches []branch // the constrained children and the tails, which few nodes have

	// The forms that end here.
	methods   literals[leaf]
	anyMethod *leaf
}

// branch leads to a child by a constrained segment, or else by the tail of a form.
type branch struct {
	segment *segment
	tail    *Form
	child   *node
}

// leaf is a form's place in a tree.
type leaf struct {
	form  *Form
	id    int
	order int // its id, or that of an earlier form for any method which it overrides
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
	added := &leaf{f, id, id}
	if n.anyMethod != nil {
		added.order = n.anyMethod.id
	} else if methods == nil {
		n.anyMethod = added
	}
	for _, method := range methods {
		n.methods.add(method, added)
	}
}

func (n *node) child(s *segment) *node {
	switch s.kind {
	case literal:
		if known, _ := n.literals.cut(s.text); known != nil {
			return known
		}
		return n.literals.add(s.text, new(node))
	case parameter:
		if n.param == nil {
			n.param = new(node)
		}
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
	if found := t.root.find(method, path); found != nil {
		return found.id, true
	}
	return 0, false
}

// find matches the rest of a path, which is empty or starts with a slash. It
// recurses only where there is something to come back to.
func (n *node) find(method, path string) *leaf {
	for path != "" {
		if n.literals.few != nil {
			if child, rest := n.literals.cut(path[1:]); child != nil && n.param == nil && n.branches == nil {
				n, path = child, rest
				continue
			} else if child != nil {
				if found := child.find(method, rest); found != nil {
					return found
				}
			}
		}
		end := segmentEnd(path, 1)
		switch text := path[1:end]; {
		case isDots(text) || text == "" && end < len(path):
			return nil
		case n.branches != nil:
			return n.findAmongBranches(method, path, end)
		case n.param == nil || text == "":
			return nil
		}
		n, path = n.param, path[end:]
	}
	if own, rest := n.methods.cut(method); own != nil && rest == "" {
		return own
	} else if n.anyMethod != nil {
		return n.anyMethod
	}
	return n.findTail(method, "")
}

// findAmongBranches lets registration decide between the constraints that the
// segment up to end meets.
func (n *node) findAmongBranches(method, path string, end int) (best *leaf) {
	for _, b := range n.branches {
		if b.segment != nil && b.segment.matches(path[1:end]) {
			if found := b.child.find(method, path[end:]); found != nil && (best == nil || found.order < best.order) {
				best = found
			}
		}
	}
	if best == nil && n.param != nil && end > 1 {
		best = n.param.find(method, path[end:])
	}
	if best == nil && IsClean(path) {
		return n.findTail(method, path)
	}
	return best
}

func (n *node) findTail(method, path string) (best *leaf) {
	matching := make([]*leaf, 0, 4)
	for _, b := range n.branches {
		if b.tail != nil && (b.tail.tail == nil || b.tail.tail.MatchString(path)) {
			if found := b.child.find(method, ""); found != nil {
				best, matching = found, append(matching, found)
			}
		}
	}
	if len(matching) < 2 {
		return best
	}
	slices.SortFunc(matching, func(a, b *leaf) int { return a.order - b.order })
	forms := make([]*Form, len(matching))
	for i, found := range matching {
		forms[i] = found.form
	}
	return matching[Order(forms)[0]]
}
