package exchange

import (
	"context"
	"io"
	"net/http"
	"net/http/httptest"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
)

func TestARelayEndsWithItsLatestLeaderOnly(t *testing.T) {
	first, endFirst := context.WithTimeout(t.Context(), time.Hour)
	second, endSecond := context.WithCancelCause(t.Context())
	relay := NewRelay(first, first)
	child, cancel := context.WithCancel(relay)
	defer cancel()

	relay.Follow(second)
	endFirst()
	_, limited := relay.Deadline()
	assert.False(t, limited)
	assert.NoError(t, relay.Err())

	endSecond(io.EOF)
	<-child.Done()
	assert.Equal(t, io.EOF, context.Cause(child))
	relay.Follow(t.Context())
	assert.Equal(t, context.Canceled, relay.Err(), "an end is final")
}

func TestARelayPassesADeadlineOnToWhatDerivesFromIt(t *testing.T) {
	leader, stop := context.WithTimeout(t.Context(), time.Millisecond)
	defer stop()
	child, cancel := context.WithCancel(context.WithValue(NewRelay(leader, leader), requestKey{}, nil))
	defer cancel()
	<-child.Done()
	assert.Equal(t, context.DeadlineExceeded, child.Err())
}

func TestACallbackThatRacesTheEndRunsOnce(t *testing.T) {
	for range 2000 {
		x, calls := New(httptest.NewRecorder(), nil, Standalone(), ""), new(atomic.Int32)
		var both sync.WaitGroup
		both.Go(func() { x.OnComplete(func(sent Result) { calls.Add(int32(sent.Status)) }) })
		both.Go(func() { x.Finish(Result{Status: 201}) })
		both.Wait()
		assert.EqualValues(t, 201, calls.Load())
	}
}

func TestNoTwoRequestsShareAHeadersValues(t *testing.T) {
	shared := Response{}.Edit(Set, "Content-Type", "application/json").Edit(Set, "X-Kind", "shared")
	for range 2 {
		_, h := New(httptest.NewRecorder(), nil, Standalone(), "").StartSending(shared)
		assert.Equal(t, "application/json shared", h.Get("Content-Type")+" "+h.Get("X-Kind"))
		h["Content-Type"][0], h["X-Kind"][0] = "changed", "changed"
	}
}

func TestACancelledRelayKeepsItsDeadline(t *testing.T) {
	leader, stop := context.WithTimeout(t.Context(), time.Hour)
	defer stop()
	relay := NewRelay(leader, leader)
	relay.Cancel()
	_, limited := relay.Deadline()
	assert.True(t, limited)
	assert.Equal(t, context.Canceled, context.Cause(relay))
}

func TestAnAbortAndAnExitDontUndoEachOther(t *testing.T) {
	exit := &Carrier{All: true}
	for _, reasons := range [][]error{{exit, http.ErrAbortHandler}, {http.ErrAbortHandler, exit}} {
		x := New(httptest.NewRecorder(), nil, Standalone(), "")
		for _, reason := range reasons {
			x.Interrupt(reason)
		}
		aborted, _ := x.Interrupted()
		_, refusal := x.First().Enter()
		assert.True(t, aborted)
		assert.Same(t, exit, refusal)
	}
}
