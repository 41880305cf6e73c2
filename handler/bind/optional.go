package bind

import "encoding/json"

// Optional is a key of a JSON body that may be left out, as in a partial update.
// Unlike a pointer, it tells an absent key from a null.
//
// The field's rules apply to Value, and only if the key was sent. A null is T's
// zero value, so the rule required refuses it.
type Optional[T any] struct {
	Value T
	Sent  bool
}

// Or returns the value that was sent, or else current.
func (o Optional[T]) Or(current T) T {
	if o.Sent {
		return o.Value
	}
	return current
}

// MarshalJSON writes Value. The option omitzero leaves out one that wasn't sent.
func (o Optional[T]) MarshalJSON() ([]byte, error) { return json.Marshal(o.Value) }

// UnmarshalJSON reads Value, and sets Sent.
func (o *Optional[T]) UnmarshalJSON(data []byte) error {
	*o = Optional[T]{Sent: true}
	return json.Unmarshal(data, &o.Value)
}

// ValidatorValue returns what the field's rules apply to, or nil if it wasn't sent.
func (o Optional[T]) ValidatorValue() any {
	switch {
	case !o.Sent:
		return nil
	case any(o.Value) == nil: // a null in an interface, which must not pass for an absence
		return new(any)
	}
	return o.Value
}
