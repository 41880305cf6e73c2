package pattern

// fewLiterals is how many entries a search in order beats a map for.
const fewLiterals = 16

// literals maps a segment to a node's child, or a method to its leaf.
type literals[T any] struct {
	few  []entry[T]
	many map[string]*T // those that don't fit in few
}

type entry[T any] struct {
	text  string
	value *T
}

// cut returns the value for the first segment of text, or nil, and what follows it.
func (l *literals[T]) cut(text string) (value *T, rest string) {
	for _, e := range l.few {
		if end := len(e.text); (end == len(text) || end < len(text) && text[end] == '/') && text[:end] == e.text {
			return e.value, text[end:]
		}
	}
	end := segmentEnd(text, 0)
	return l.many[text[:end]], text[end:]
}

// add gives a segment a value unless it has one, and returns the one that it has.
func (l *literals[T]) add(text string, value *T) *T {
	switch old, _ := l.cut(text); {
	case old != nil:
		return old
	case len(l.few) < fewLiterals:
		l.few = append(l.few, entry[T]{text, value})
	case l.many == nil:
		l.many = map[string]*T{text: value}
	default:
		l.many[text] = value
	}
	return value
}
