package chain

import (
	"context"

	"github.com/shallot/shallot/internal/serving/exchange"
)

// handoff passes the real destination of a committed response to the handler
// that is waiting for it.
type handoff[W any] struct {
	call    *call
	to      chan W
	dropped chan struct{}
}

func newHandoff[W any](c *call) *handoff[W] {
	return &handoff[W]{call: c, to: make(chan W), dropped: make(chan struct{})}
}

// give lends w to the handler until it returns.
func (h *handoff[W]) give(ctx context.Context, w W) error {
	select {
	case h.to <- w:
	case <-h.call.done:
		return exchange.ErrFinished
	}
	defer context.AfterFunc(ctx, h.call.ctx.cancel)()
	<-h.call.done
	return h.call.err
}

// drop tells the handler that no destination will come.
func (h *handoff[W]) drop() {
	close(h.dropped)
	h.call.ctx.cancel()
	// Another router may reuse what it put in the request, as chi does, once we return.
	if ExchangeOf(h.call.req).Route().Foreign {
		<-h.call.done
	}
}

func (h *handoff[W]) take() (w W, err error) {
	select {
	case w = <-h.to:
		return w, nil
	case <-h.dropped:
		return w, exchange.ErrFinished
	}
}
