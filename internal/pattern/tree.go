package pattern

// Tree finds the most specific of many forms that matches a path.
//
// It has one level for each segment. A node tries its literal child, then its
// constrained ones, then its parameter, then its tails, and backtracks when a
// branch leads nowhere. A tail is all of a form from its first spanning segment
// on, matched by one regular expression, so no path costs more than linear time
// for each form. Every node is visited at most once.
//
// No branch accepts an empty or dot segment, so a path that is found is clean,
// and needs no other check.
type Tree struct {
	root  node
	count int32
}

// leaf is a form's place in a tree. The zero value is no form.
type leaf struct {
	id    int32
	order int32 // of registration, from 1
}

type node struct {
	leaf     leaf
	literals literals
	param    *node
	rare     *rare
}

// rare holds the branches that few nodes have.
type rare struct {
	checked []checked
	tails   []tail
}

type checked struct {
	segment *segment
	child   *node
}

type tail struct {
	leaf leaf
	form *Form
}

// Add puts a form in the tree under id. Of forms with the same shape, the first
// stays unless a later one overrides it.
func (t *Tree) Add(f *Form, id int, overrides bool) {
	n := &t.root
	for i := range f.segments[:f.tailAt] {
		n = n.child(&f.segments[i])
	}
	slot := &n.leaf
	if f.Spans() {
		slot = n.tail(f)
	}
	if slot.order == 0 {
		t.count++
		*slot = leaf{int32(id), t.count}
	} else if overrides {
		slot.id = int32(id)
	}
}

func (n *node) branches() *rare {
	if n.rare == nil {
		n.rare = new(rare)
	}
	return n.rare
}

func (n *node) tail(f *Form) *leaf {
	r := n.branches()
	for i, old := range r.tails {
		if old.form.tail == f.tail { // the Parser shares equal expressions
			return &r.tails[i].leaf
		}
	}
	r.tails = append(r.tails, tail{form: f})
	return &r.tails[len(r.tails)-1].leaf
}

func (n *node) child(s *segment) *node {
	switch s.kind {
	case literal:
		return n.literals.child(s.text)
	case parameter:
		if n.param == nil {
			n.param = new(node)
		}
		return n.param
	}
	r := n.branches()
	for _, c := range r.checked {
		if c.segment.text == s.text {
			return c.child
		}
	}
	r.checked = append(r.checked, checked{s, new(node)})
	return r.checked[len(r.checked)-1].child
}

// Find returns the id of the form that serves path, which must start with a
// slash.
func (t *Tree) Find(path string) (id int, ok bool) {
	found := t.root.find(path, 0)
	return int(found.id), found.order != 0
}

// find matches from the slash at path[at]. It recurses only
// where there is something to come back to.
func (n *node) find(path string, at int) leaf {
	for at < len(path) {
		start := at + 1
		end := segmentEnd(path, start)
		if n.literals.few != nil {
			if c := n.literals.get(path[start:end]); c != nil {
				if n.param == nil && n.rare == nil {
					n, at = c, end
					continue
				}
				if found := c.find(path, end); found.order != 0 {
					return found
				}
			}
		}
		if end-start <= 2 && (isDots(path[start:end]) || end == start && end < len(path)) {
			return leaf{}
		}
		if n.rare != nil {
			return n.findRare(path, start, end)
		}
		if n.param == nil || end == start {
			return leaf{}
		}
		n, at = n.param, end
	}
	if n.leaf.order != 0 || n.rare == nil {
		return n.leaf
	}
	return n.rare.findTail(path, at)
}

func (n *node) findRare(path string, start, end int) (best leaf) {
	for _, c := range n.rare.checked {
		if !c.segment.matches(path[start:end]) {
			continue
		}
		if found := c.child.find(path, end); found.order != 0 && (best.order == 0 || found.order < best.order) {
			best = found
		}
	}
	if best.order != 0 {
		return best
	}
	if n.param != nil && end > start {
		if found := n.param.find(path, end); found.order != 0 {
			return found
		}
	}
	return n.rare.findTail(path, start-1)
}

func (r *rare) findTail(path string, at int) leaf {
	if r.tails == nil || !IsClean(path[at:]) {
		return leaf{}
	}
	matching := make([]tail, 0, 4)
	for _, t := range r.tails {
		if t.form.tail == nil || t.form.tail.MatchString(path[at:]) {
			matching = append(matching, t)
		}
	}
	switch len(matching) {
	case 0:
		return leaf{}
	case 1:
		return matching[0].leaf
	}
	forms := make([]*Form, len(matching))
	for i, t := range matching {
		forms[i] = t.form
	}
	return matching[Order(forms)[0]].leaf
}
