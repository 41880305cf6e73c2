package bridge

import (
	"context"
	"fmt"
	"io"
	"net/http"
	"slices"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/shallot/shallot/internal/serving/chain"
	"github.com/shallot/shallot/internal/serving/exchange"
)

// bufferLimit is the largest body that a net/http handler leaves buffered.
const bufferLimit = 64 << 10

// capture is the http.ResponseWriter of a call.
type capture struct {
	call      *call
	header    http.Header
	around    http.Header // what header began as
	committed atomic.Pointer[exchange.Response]
	lent      chan io.Writer // made by the commit

	mu      sync.Mutex // held while waiting for the destination, and while writing to it
	body    []byte
	size    int64
	to      exchange.FlushWriter // where the body goes, once the commit is being sent
	err     error                // why nothing more can be written
	dropped bool

	// The status, and what the headers said when it was written.
	status   int
	changes  exchange.Response // since the start, as the headers around are there still
	typed    bool              // so the body needn't tell its type
	length   int64
	declared []string // the names of trailers
}

func (c *capture) Header() http.Header { return c.header }

func (c *capture) WriteHeader(status int) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if chain.Informational(status) && c.status == 0 && c.err == nil {
		c.call.exchange().Inform(status, c.header.Clone())
		return
	}
	c.setStatus(status)
}

func (c *capture) setStatus(status int) {
	if c.status != 0 {
		return
	}
	c.status = status
	for name := range c.around {
		if _, kept := c.header[name]; !kept {
			c.changes = c.changes.Edit(exchange.Delete, name, "")
		}
	}
	for name, values := range c.header {
		switch {
		case name == "Content-Type", name == "Content-Encoding" && c.header.Get(name) != "":
			c.typed = true
		case name == "Content-Length":
			c.length, _ = strconv.ParseInt(c.header.Get(name), 10, 64)
		case name == "Trailer":
			c.declared = strings.Split(strings.Join(values, ","), ",")
		case strings.HasPrefix(name, http.TrailerPrefix):
			continue
		}
		if before, had := c.around[name]; !had || name == "Content-Type" || !slices.Equal(before, values) {
			c.changes = c.changes.WithValues(name, values)
		}
	}
}

// begun reports whether the status has been written.
func (c *capture) begun() bool {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.status != 0
}

func (c *capture) Write(p []byte) (int, error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.setStatus(http.StatusOK)
	c.size += int64(len(p))
	switch {
	case c.err != nil:
		return 0, c.err
	case !chain.AllowsBody(c.status):
		return 0, http.ErrBodyNotAllowed
	case c.to == nil && c.keep(p):
		return len(p), nil
	}
	if err := c.stream(p, false); err != nil {
		return 0, err
	}
	return c.to.Write(p)
}

// keep buffers p if there is room. A body that was in memory before it met a
// net/http middleware stays so, and outer layers treat it the same at any size.
func (c *capture) keep(p []byte) bool {
	inner := ""
	if j := c.call.joined.Load(); j != nil {
		inner = j.res.Body()
	}
	switch {
	case c.body == nil && string(p) == inner:
		c.body = slices.Clip(exchange.Bytes(inner)) // shared, and clipped so that nothing is written to it
	case len(c.body)+len(p) <= bufferLimit+len(inner):
		c.body = append(c.body, p...)
	default:
		return false
	}
	return true
}

func (c *capture) SetWriteDeadline(t time.Time) error {
	return c.call.exchange().SetWriteDeadline(t, true)
}

func (c *capture) SetReadDeadline(t time.Time) error {
	return c.call.exchange().UseWriter(func(w http.ResponseWriter) error { return http.NewResponseController(w).SetReadDeadline(t) })
}

func (c *capture) EnableFullDuplex() error {
	return c.call.exchange().UseWriter(func(w http.ResponseWriter) error { return http.NewResponseController(w).EnableFullDuplex() })
}

// response returns the head and the buffered body. start is the start of the
// body, for sniffing.
func (c *capture) response(start []byte) exchange.Response {
	res := c.changes.Filled(c.status, exchange.Own(c.body))
	if !c.typed && len(start) > 0 {
		res = res.Edit(exchange.Set, "Content-Type", http.DetectContentType(start))
	}
	return res
}

// end closes the capture when the handler has returned. short is the error of a
// body that fell short of its Content-Length.
func (c *capture) end() (status int, dropped bool, short error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.setStatus(http.StatusOK)
	if c.err == nil && c.size < c.length && chain.AllowsBody(c.status) && c.call.req.HTTP().Method != http.MethodHead {
		short = fmt.Errorf("a net/http handler wrote %d of the %d bytes that it declared", c.size, c.length)
	}
	c.err = exchange.ErrFinished
	return c.status, c.dropped, short
}

// trailers returns those that were declared, and those that have net/http's prefix.
func (c *capture) trailers() (all http.Header) {
	if !c.call.ended() {
		return nil // a layer sent another body in place of this one
	}
	add := func(name string, values []string) {
		if len(values) == 0 {
			return
		}
		if all == nil {
			all = http.Header{}
		}
		all[http.CanonicalHeaderKey(name)] = values
	}
	for _, name := range c.declared {
		add(strings.TrimSpace(name), c.header.Values(strings.TrimSpace(name)))
	}
	for key, values := range c.header {
		if name, ok := strings.CutPrefix(key, http.TrailerPrefix); ok {
			add(name, values)
		}
	}
	return all
}

// buffered returns the response of a handler that ended without a commit.
func (c *capture) buffered() exchange.Response {
	res := c.response(c.body)
	if len(c.trailers()) == 0 {
		return res
	}
	// Only a stream can carry trailers.
	return res.Carrying(&exchange.Stream{Adapted: true, Trailer: c.trailers, Write: func(_ context.Context, w exchange.FlushWriter) error {
		_, err := w.Write(c.body)
		return err
	}})
}
