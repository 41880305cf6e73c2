package exchange

// Key identifies a value by its own address. handler.Key embeds it.
type Key struct{ _ byte }

func (k *Key) identity() *Key { return k }

// binding is a link in a request's list of values, newest first.
type binding struct {
	prev  *binding
	key   *Key
	value any // a *T
}

// WithValue returns a view in which key has value.
func WithValue[T any](r *Request, key *Key, value T) *Request {
	all := &struct { // in one allocation
		view    Request
		binding binding
		value   T
	}{value: value}
	all.binding = binding{r.values, key, &all.value}
	all.view = Request{r.http, r.x, &all.binding}
	return &all.view
}

// Value returns what WithValue stored under key.
func Value[T any](r *Request, key *Key) (value T, ok bool) {
	if stored, ok := r.find(key).(*T); ok {
		return *stored, true
	}
	return value, false
}

// Has reports whether r has a value for key, which is a *handler.Key of any type.
func (r *Request) Has(key any) bool {
	k, ok := key.(interface{ identity() *Key })
	return ok && r.find(k.identity()) != nil
}

func (r *Request) find(key *Key) any {
	// An app that is mounted in another inherits its values through the context.
	for ; r != nil; r = FromContext(r.x.first.http.Context()) {
		for b := r.values; b != nil; b = b.prev {
			if b.key == key {
				return b.value
			}
		}
	}
	return nil
}
