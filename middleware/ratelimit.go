package middleware

import (
	"context"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"net/http"
	"net/netip"
	"strconv"
	"time"

	"github.com/shallot/shallot/handler"
	"github.com/shallot/shallot/middleware/internal/limit"
)

// RateLimit is the middleware `rate-limit`, which refuses a client's excess
// requests with a 429 and Retry-After. A request without the header or subject
// that tells clients apart counts against its address.
type RateLimit struct {
	options   RateLimitOptions
	limitText string
	memory    *memoryStore // unless a store alone decides
	prefix    string       // keeps different limits apart in a shared store

	// The algorithm smooth is GCRA. Each request adds cost to a debt that time
	// pays off, and is refused if the debt would pass most. Both are 0 for windows.
	cost, most time.Duration
}

// verdict is what a client is told.
type verdict struct {
	remaining int
	reset     time.Duration // until the whole limit is there again
	refused   bool
	retry     time.Duration
}

// NewRateLimit returns a [RateLimit].
func NewRateLimit(o RateLimitOptions) (*RateLimit, error) {
	if err := o.Validate(); err != nil {
		return nil, err
	}
	o = o.withDefaults()
	by := o.Key
	if o.Header != "" {
		o.Header = http.CanonicalHeaderKey(o.Header)
		by += "=" + o.Header
	}
	m := &RateLimit{options: o, limitText: strconv.Itoa(o.Limit), prefix: fmt.Sprintf("%d:%d:%s:", o.Limit, o.Per.Milliseconds(), by)}
	if o.Store == nil || o.Fail == "local" {
		m.memory = newMemoryStore(o.MaxClients)
	}
	if o.Algorithm == "smooth" {
		// Whole microseconds are what Redis's clock has. The cap keeps most in range.
		burst := min(time.Duration(o.Limit), 1e12)
		m.cost = max((o.Per / burst).Truncate(time.Microsecond), time.Microsecond)
		m.most = m.cost * burst
	}
	return m, nil
}

// Process counts the request.
func (m *RateLimit) Process(req *handler.Request, next handler.Handler) (handler.Response, error) {
	v, err := m.judge(req)
	switch {
	case isOutage(err) && m.options.Fail == "open":
		return next.Handle(req)
	case err != nil:
		return refuse(req, http.StatusServiceUnavailable, "the rate limit can't be checked at the moment", "Retry-After", "1")
	}
	req.StageHeader("X-Ratelimit-Limit", m.limitText)
	req.StageHeader("X-Ratelimit-Remaining", strconv.Itoa(v.remaining))
	req.StageHeader("X-Ratelimit-Reset", wholeSeconds(v.reset))
	if v.refused {
		return refuse(req, http.StatusTooManyRequests, "the rate limit has been reached", "Retry-After", wholeSeconds(v.retry))
	}
	return next.Handle(req)
}

func wholeSeconds(d time.Duration) string {
	return strconv.FormatInt(int64(max((d+time.Second-1)/time.Second, 1)), 10)
}

func isOutage(err error) bool { return err != nil && !errors.Is(err, limit.ErrBusy) }

func (m *RateLimit) judge(req *handler.Request) (verdict, error) {
	client := m.clientOf(req)
	if m.options.Store != nil {
		switch v, err := m.askStore(req, client); {
		case m.memory == nil || !isOutage(err):
			return v, err
		case v.refused: // before the outage began
			return v, nil
		}
	}
	if m.cost > 0 {
		return m.byDebt(m.memory.charge(client, m.cost, m.most)), nil
	}
	return m.byCount(m.memory.count(client, m.options.Limit, m.options.Per)), nil
}

func (m *RateLimit) askStore(req *handler.Request, client rateClient) (verdict, error) {
	// A client that could fail the count by hanging up would pass uncounted.
	ctx, cancel := context.WithTimeout(context.WithoutCancel(req.Context()), m.options.Timeout)
	defer cancel()
	if m.cost > 0 {
		debt, err := m.options.Store.(SmoothRateLimitStore).Charge(ctx, m.prefix+client.String(), m.cost, m.most)
		return m.byDebt(debt), err
	}
	count, left, err := m.options.Store.Count(ctx, m.prefix+client.String(), m.options.Per)
	return m.byCount(count, left), err
}

func (m *RateLimit) byCount(count int, left time.Duration) verdict {
	return verdict{remaining: max(m.options.Limit-count, 0), reset: left, refused: count > m.options.Limit, retry: left}
}

func (m *RateLimit) byDebt(debt time.Duration) verdict {
	if debt > m.most {
		return verdict{reset: debt - m.cost, refused: true, retry: debt - m.most}
	}
	return verdict{remaining: int((m.most - debt) / m.cost), reset: debt}
}

// rateClient names a sender in a fixed size. The zero value is a peer with no address.
type rateClient struct {
	id   [16]byte
	kind uint8
}

const (
	byIPv4 = iota + 1
	byIPv6
	byHash
)

func (m *RateLimit) clientOf(req *handler.Request) rateClient {
	var text string
	switch m.options.Key {
	case "subject":
		text, _ = SubjectKey.Get(req)
	case "header":
		text = req.HTTP().Header.Get(m.options.Header)
	}
	if text != "" {
		sum := sha256.Sum256([]byte(text)) // which keeps API keys out of the store
		return rateClient{[16]byte(sum[:]), byHash}
	}
	switch addr := ClientIP(req); {
	case addr.Is4():
		return rateClient{addr.As16(), byIPv4}
	case addr.Is6():
		id := addr.As16()
		clear(id[8:]) // one subscriber has at least a /64
		return rateClient{id, byIPv6}
	}
	return rateClient{}
}

// String is part of the Redis format, and so is fixed.
func (c rateClient) String() string {
	switch c.kind {
	case byIPv4:
		return netip.AddrFrom16(c.id).Unmap().String()
	case byIPv6:
		return netip.AddrFrom16(c.id).String() + "/64"
	case byHash:
		return hex.EncodeToString(c.id[:])
	}
	return ""
}
