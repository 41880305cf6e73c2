package exchange

import "sync"

// InputSlot is where layers and a typed action meet over its input. A layer that
// declares that it reads the input gets a slot of its own each time it runs, and
// all others share the exchange's.
type InputSlot struct {
	Outer *InputSlot // nil for the exchange's
	x     *Exchange

	sync.Mutex
	Reading  any  // package action's; nil until the input has been read
	Approved bool // a layer has been given it, so no action may get another
	Served   bool // the action has been given it
}

var inputSlots Key

// InputSlot returns the innermost slot around r, or nil if the exchange has none yet.
func (r *Request) InputSlot() *InputSlot {
	s := r.x.state.Load()
	if s == nil || s.input.Load() == nil {
		return nil
	}
	if own, ok := Value[*InputSlot](r, &inputSlots); ok && own.x == r.x {
		return own
	}
	return s.input.Load()
}

// OpenInputSlot is InputSlot, but makes the exchange's if need be.
func (r *Request) OpenInputSlot() *InputSlot {
	if slot := r.InputSlot(); slot != nil {
		return slot
	}
	s := r.x.lock()
	s.input.CompareAndSwap(nil, &InputSlot{x: r.x})
	s.mu.Unlock()
	return r.InputSlot()
}

// WithInputSlot returns a view that has a new slot.
func (r *Request) WithInputSlot() *Request {
	return WithValue(r, &inputSlots, &InputSlot{Outer: r.OpenInputSlot(), x: r.x})
}

// LeaveInput keeps the input of an action that has returned, for a layer that may
// yet ask. That costs an action nothing, where a slot would need a copy.
func (x *Exchange) LeaveInput(in any) { x.leftInput.Store(in) }

// LeftInput returns what LeaveInput was given, or nil. It is out of date once there is a slot.
func (x *Exchange) LeftInput() any { return x.leftInput.Load() }

// Reenter is called before a layer starts. If the action has run by then, next is
// being called again, perhaps for another input.
func (r *Request) Reenter() {
	if r.x.LeftInput() != nil {
		r.OpenInputSlot()
	}
}
