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
type Tree[T any] struct {
	root  node[T]
	count int
}

// Leaf is a form in a Tree, with its value.
type Leaf[T any] struct {
	Value T
	form  *Form
	index int
}

type node[T any] struct {
	text    string // of a literal segment
	leaf    *Leaf[T]
	param   *node[T]
	forks   bool // there is more to try if the literal child fails
	few     []*node[T]
	table   []*node[T] // replaces few when there are many: open addressing
	size    int
	checked []*node[T]
	tails   []*Leaf[T]
	segment *segment // of a constrained segment
}

const fewLiterals = 4

// Add puts a form in the tree. Of forms with the same shape, the first stays
// unless a later one overrides it.
func (t *Tree[T]) Add(f *Form, value T, overrides bool) {
	n := &t.root
	for i := range f.segments[:f.tailAt] {
		n = n.child(&f.segments[i])
	}
	t.count++
	leaf := &Leaf[T]{Value: value, form: f, index: t.count}
	slot := &n.leaf
	if f.Spans() {
		slot = n.tailSlot(f)
	}
	if *slot == nil {
		*slot = leaf
	} else if overrides {
		leaf.index, *slot = (*slot).index, leaf
	}
}

func (n *node[T]) tailSlot(f *Form) **Leaf[T] {
	n.forks = true
	for i, old := range n.tails {
		if old.form.tail == f.tail { // the Parser shares equal expressions
			return &n.tails[i]
		}
	}
	n.tails = append(n.tails, nil)
	return &n.tails[len(n.tails)-1]
}

func (n *node[T]) child(s *segment) *node[T] {
	switch s.kind {
	case parameter:
		if n.forks = true; n.param == nil {
			n.param = new(node[T])
		}
		return n.param
	case constrained:
		n.forks = true
		for _, c := range n.checked {
			if c.segment.text == s.text {
				return c
			}
		}
		n.checked = append(n.checked, &node[T]{segment: s})
		return n.checked[len(n.checked)-1]
	}
	c := n.literal(s.text)
	if c == nil {
		c = &node[T]{text: s.text}
		n.addLiteral(c)
	}
	return c
}

func (n *node[T]) addLiteral(c *node[T]) {
	if n.size++; n.size <= fewLiterals {
		n.few = append(n.few, c)
		return
	}
	pending := []*node[T]{c}
	if 3*n.size > len(n.table) {
		pending = append(append(pending, n.few...), n.table...)
		n.few, n.table = nil, make([]*node[T], max(32, 2*len(n.table)))
	}
	mask := uint32(len(n.table) - 1)
	for _, c := range pending {
		if c == nil {
			continue
		}
		i, _ := hashSegment(c.text)
		for n.table[i&mask] != nil {
			i++
		}
		n.table[i&mask] = c
	}
}

func hashSegment(rest string) (hash uint32, length int) {
	for ; length < len(rest) && rest[length] != '/'; length++ {
		hash = hash*33 + uint32(rest[length])
	}
	return hash * 0x9E3779B1 >> 12, length
}

// literal returns the child for the segment at the start of rest, or nil.
func (n *node[T]) literal(rest string) *node[T] {
	if n.table != nil {
		i, length := hashSegment(rest)
		for mask := uint32(len(n.table) - 1); ; i++ {
			if c := n.table[i&mask]; c == nil || c.text == rest[:length] {
				return c
			}
		}
	}
	for _, c := range n.few {
		length := len(c.text)
		if (length == len(rest) || length < len(rest) && rest[length] == '/') && c.text == rest[:length] {
			return c
		}
	}
	return nil
}

// Find returns the leaf that serves path, which must start with a slash, or nil.
// For a simple form and a path under 64 KiB, starts then locates the parameters.
func (t *Tree[T]) Find(path string, starts *Starts) *Leaf[T] { return t.root.find(path, 0, 0, starts) }

// find matches from the slash at path[at]. params counts the parameters so far.
func (n *node[T]) find(path string, at, params int, starts *Starts) *Leaf[T] {
	for at < len(path) {
		start := at + 1
		if n.size > 0 {
			if c := n.literal(path[start:]); c != nil {
				if !n.forks {
					n, at = c, start+len(c.text)
					continue
				}
				if leaf := c.find(path, start+len(c.text), params, starts); leaf != nil {
					return leaf
				}
			}
		}
		if !n.forks {
			return nil
		}
		end := segmentEnd(path, start)
		if isDots(path[start:end]) || end == start && end < len(path) {
			return nil
		}
		if params < len(starts) {
			starts[params] = uint16(start)
		}
		if n.checked != nil {
			if leaf := n.findChecked(path, start, end, params, starts); leaf != nil {
				return leaf
			}
		}
		if n.param != nil && end > start {
			if n.tails == nil {
				n, at, params = n.param, end, params+1
				continue
			}
			if leaf := n.param.find(path, end, params+1, starts); leaf != nil {
				return leaf
			}
		}
		return n.findTail(path, at, params, starts)
	}
	if n.leaf != nil {
		return n.leaf
	}
	return n.findTail(path, at, params, starts)
}

func (n *node[T]) findChecked(path string, start, end, params int, starts *Starts) (best *Leaf[T]) {
	var bestStarts Starts
	for _, c := range n.checked {
		if !c.segment.matches(path[start:end]) {
			continue
		}
		if leaf := c.find(path, end, params+1, starts); leaf != nil && (best == nil || leaf.index < best.index) {
			best, bestStarts = leaf, *starts
		}
	}
	if best != nil {
		*starts = bestStarts
	}
	return best
}

func (n *node[T]) findTail(path string, at, params int, starts *Starts) *Leaf[T] {
	if n.tails == nil || !IsClean(path[at:]) {
		return nil
	}
	if params < len(starts) {
		starts[params] = uint16(min(at+1, len(path)))
	}
	matching := make([]*Leaf[T], 0, 4)
	for _, leaf := range n.tails {
		if leaf.form.tail == nil || leaf.form.tail.MatchString(path[at:]) {
			matching = append(matching, leaf)
		}
	}
	switch len(matching) {
	case 0:
		return nil
	case 1:
		return matching[0]
	}
	forms := make([]*Form, len(matching))
	for i, leaf := range matching {
		forms[i] = leaf.form
	}
	return matching[Order(forms)[0]]
}
