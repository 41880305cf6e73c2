package pattern

// fewKeys is how many keys a search in order beats a map for.
const fewKeys = 16

// lookup is a map for the few short keys that a node has: segments or methods.
type lookup[V any] struct {
	few  []entry[V]
	many map[string]V // those that don't fit in few
}

type entry[V any] struct {
	key   string
	value V
}

func (l *lookup[V]) get(key string) (value V) {
	for _, e := range l.few {
		if len(e.key) == len(key) && (key == "" || e.key[0] == key[0] && e.key == key) {
			return e.value
		}
	}
	if l.many != nil {
		value = l.many[key]
	}
	return value
}

// add takes a key that l doesn't have.
func (l *lookup[V]) add(key string, value V) {
	if len(l.few) < fewKeys {
		l.few = append(l.few, entry[V]{key, value})
	} else if l.many == nil {
		l.many = map[string]V{key: value}
	} else {
		l.many[key] = value
	}
}
