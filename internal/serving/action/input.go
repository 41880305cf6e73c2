package action

import (
	"errors"
	"reflect"

	"github.com/shallot/shallot/handler"
	"github.com/shallot/shallot/internal/fields"
	"github.com/shallot/shallot/internal/serving/exchange"
)

// This file lets layers read an action's input, and holds the action to what they have read.

var errChanged = errors.New("a layer has read the action's input, and then the request was changed so that it reads otherwise: " +
	"put the layer that changes it outside the one that calls bind.Input")

// fill sets the action's own input, the zero value that target points to.
func (e *examined) fill(req *handler.Request, target reflect.Value) error {
	if e.err != nil {
		return e.err
	}
	slot := wire(req).InputSlot()
	if slot == nil || !e.isRouted(req) {
		err := e.binder.fill(req.Context(), req, target.Elem())
		if err != nil && e.isRouted(req) {
			_, _ = settle(wire(req).OpenInputSlot(), &reading{err: err}, true)
		}
		return err
	}
	r, err := settle(slot, e.current(req, slot, false), true)
	if err == nil {
		target.Elem().Set(fields.Clone(r.value.Elem()))
	}
	return err
}

// leave is called with the input when the action has ended.
func (e *examined) leave(req *handler.Request, in any) {
	if e.isRouted(req) {
		exchangeOf(req).LeaveInput(in)
	}
}

// isRouted is false for an action that the route's own handler calls.
func (e *examined) isRouted(req *handler.Request) bool { return routeOf(req).Action == &e.Action }

// read implements signature.Action.Read.
func (e *examined) read(req *handler.Request) (reflect.Value, error) {
	if e.err != nil {
		return reflect.Value{}, e.err
	}
	if left := exchangeOf(req).LeftInput(); left != nil && wire(req).InputSlot() == nil {
		return reflect.ValueOf(left), nil
	}
	slot := wire(req).OpenInputSlot()
	slot.Lock()
	r, _ := slot.Reading.(*reading)
	served := slot.Served
	slot.Approved = slot.Approved || served
	slot.Unlock()
	if served {
		return r.value, r.err
	}
	r, err := settle(slot, e.current(req, slot, true), false)
	return r.value, err
}

// current returns the input as req has it, from a slot if nothing has changed since.
// Unless it is to keep the body for others, it lets an upload go to disk as it comes.
func (e *examined) current(req *handler.Request, slot *exchange.InputSlot, keep bool) *reading {
	if !keep && e.binder.takesBody() && req.HTTP().ContentLength != 0 && !exchangeOf(req).Watched() {
		return e.binder.readFrom(req, nil)
	}
	from, err := e.binder.sourcesOf(req)
	if err != nil {
		return &reading{err: err}
	}
	for ; slot != nil; slot = slot.Outer {
		slot.Lock()
		old, _ := slot.Reading.(*reading)
		slot.Unlock()
		if old != nil && old.from.equal(from) && (old.judgedIn == nil || wire(old.judgedIn).SameValues(wire(req))) {
			return old
		}
	}
	return e.binder.readFrom(req, from)
}

// settle gives r to a layer or to the action, unless a layer around has been given another.
func settle(own *exchange.InputSlot, r *reading, toAction bool) (*reading, error) {
	for slot := own; slot != nil; slot = slot.Outer {
		if !note(slot, r, toAction, slot == own) {
			return new(reading), errChanged
		}
	}
	return r, r.err
}

func note(slot *exchange.InputSlot, r *reading, toAction, isOwn bool) (agrees bool) {
	slot.Lock()
	defer slot.Unlock()
	switch binds := slot.Approved || slot.Served && isOwn && !toAction; { // the action may have run meanwhile
	case binds && r.err == nil && !slot.Reading.(*reading).agrees(r):
		return false
	case binds && r.err != nil: // nothing comes of r, and what was approved still binds
	case toAction:
		slot.Reading, slot.Served = r, true
	case isOwn:
		slot.Reading, slot.Approved = r, true
	}
	return true
}
