package exchange

import (
	"net/http"
	"slices"
	"strings"
)

// setValue is a value that a layer gave a request's header, though the client had
// sent the same text. Any other text can only be a layer's, and needs no record.
type setValue struct {
	prev        *setValue
	name, value string
}

var setValues Key

// NoteSet returns a view that knows the header's value to be a layer's. name must be canonical.
func (r *Request) NoteSet(name, value string) *Request {
	if !slices.Contains(r.x.first.http.Header[name], value) {
		return r
	}
	prev, _ := Value[*setValue](r, &setValues)
	return WithValue(r, &setValues, &setValue{prev, name, value})
}

// Entries has a header's entries as they once were.
type Entries []entry

type entry struct {
	name   string
	values []string
}

// EntriesOf is for NoteEdits. It returns nil if a proxy would drop none of h anyway.
func EntriesOf(h http.Header) (all Entries) {
	for name, values := range h {
		if strings.HasPrefix(name, "X-") || name == "Forwarded" || name == "Proxy-Authorization" || name == "Connection" && !slices.Contains(values, "keep-alive") {
			all = make(Entries, 0, len(h))
			for name, values := range h {
				all = append(all, entry{name, values})
			}
			break
		}
	}
	return all
}

// NoteEdits is NoteSet for net/http code, which edits its own copy of the headers.
// Header.Set replaces an entry, while code that replaces them all has only copied them.
func (r *Request) NoteEdits(given Entries, edited http.Header) *Request {
	noted, untouched := r, false
	for _, before := range given {
		switch after := edited[before.name]; {
		case len(before.values) == 0 || len(after) == 0:
		case &before.values[0] == &after[0]:
			untouched = true
		case len(after) == 1:
			noted = noted.NoteSet(before.name, after[0])
		}
	}
	if !untouched && len(given) > 1 {
		return r
	}
	return noted
}

// SetByLayers returns those of a header's values that aren't the client's.
func (r *Request) SetByLayers(name string, values []string) []string {
	sent := r.x.first.http.Header[name]
	if len(sent) == 0 {
		return values
	}
	clients := make(map[string]bool, len(sent))
	for _, value := range sent {
		clients[value] = true
	}
	for set, _ := Value[*setValue](r, &setValues); set != nil; set = set.prev {
		if set.name == name {
			delete(clients, set.value)
		}
	}
	return slices.DeleteFunc(slices.Clone(values), func(value string) bool { return clients[value] })
}
