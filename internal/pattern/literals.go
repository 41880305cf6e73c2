package pattern

// fewLiterals is how many segments a search in order beats a map for.
const fewLiterals = 16

// literals maps a segment to a node's child.
type literals struct {
	few  []literalChild
	many map[string]*node // those that don't fit in few
}

type literalChild struct {
	text  string
	child *node
}

// get returns the child for a segment, or nil.
func (l *literals) get(text string) *node {
	for _, c := range l.few {
		if len(c.text) == len(text) && (text == "" || c.text[0] == text[0] && c.text == text) {
			return c.child
		}
	}
	if l.many == nil {
		return nil
	}
	return l.many[text]
}

// child returns the child for a segment, which it makes if need be.
func (l *literals) child(text string) *node {
	c := l.get(text)
	if c != nil {
		return c
	}
	if c = new(node); len(l.few) < fewLiterals {
		l.few = append(l.few, literalChild{text, c})
		return c
	}
	if l.many == nil {
		l.many = map[string]*node{}
	}
	l.many[text] = c
	return c
}
