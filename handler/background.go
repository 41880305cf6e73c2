package handler

import (
	"context"
	"runtime/debug"

	"github.com/shallot/shallot/internal/serving/exchange"
)

// Go runs fn on a goroutine of its own, which may outlast the response. Shutdown
// waits for it, and no reload closes a component under it. Its error or panic is
// logged. Call Go before the response has been sent.
func (r *Request) Go(fn func() error) {
	r.exchange().Background(func() {
		defer func() {
			if v := recover(); v != nil {
				r.log("background work failed", &PanicError{Value: v, Stack: debug.Stack()})
			}
		}()
		if err := fn(); err != nil {
			r.log("background work failed", exchange.Usable(err))
		}
	})
}

// WithLeader returns a copy of r whose context keeps its values, but takes its
// deadline and its end from leader, until follow gives it another leader.
//
// A timeout needs that: once next has answered in time, it follows r's context
// again, so that a stream which began under the deadline isn't cut off by it.
// If leader has a deadline, the answer that it brings about is sent even after the
// server's write_timeout.
func (r *Request) WithLeader(leader context.Context) (req *Request, follow func(context.Context)) {
	if _, limited := leader.Deadline(); limited {
		r.exchange().SuspendWriteTimeout()
	}
	relay := exchange.NewRelay(r.Context(), leader)
	return r.WithContext(relay), relay.Follow
}
