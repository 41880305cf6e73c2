// Package limit counts requests, for the middleware `rate-limit`.
package limit

import (
	"context"
	"errors"
	"time"

	"github.com/shallot/shallot/handler"
)

// ErrBusy says that a store works, but that too many requests are waiting for
// it. That is no outage, or a flood could pass by making one.
var ErrBusy = errors.New("too many requests are waiting for the store")

// IsOutage reports whether err says that a store is down.
func IsOutage(err error) bool { return err != nil && !errors.Is(err, ErrBusy) }

// Config says how requests are counted, and where.
type Config struct {
	Per        time.Duration
	Smooth     bool
	MaxClients int // in memory; 0 if a store alone decides

	// Count and Charge are the methods of a store, if there is one.
	Count   func(ctx context.Context, key string, window time.Duration) (int, time.Duration, error)
	Charge  func(ctx context.Context, key string, cost, most time.Duration) (time.Duration, error)
	Prefix  string // keeps different limits apart there
	Timeout time.Duration
}

// Limiter counts each client's requests, against a limit that may differ for each.
type Limiter struct {
	Config
	memory *memoryStore
}

// Verdict is what a client is told.
type Verdict struct {
	Remaining int
	Reset     time.Duration // until the whole limit is there again
	Refused   bool
	Retry     time.Duration
}

// New returns a [Limiter].
func New(c Config) *Limiter {
	l := &Limiter{Config: c}
	if c.MaxClients > 0 {
		l.memory = newMemoryStore(c.MaxClients)
	}
	return l
}

// Judge counts a request, unless limit allows none at all. An error is the store's.
func (l *Limiter) Judge(req *handler.Request, client Client, limit int) (Verdict, error) {
	if limit <= 0 {
		return Verdict{Reset: l.Per, Refused: true, Retry: l.Per}, nil
	}
	if l.Count != nil {
		switch v, err := l.askStore(req, client, limit); {
		case l.memory == nil || !IsOutage(err):
			return v, err
		case v.Refused: // before the outage began
			return v, nil
		}
	}
	if l.Smooth {
		p := l.priceOf(limit)
		return p.byDebt(l.memory.charge(client, p.cost, p.most)), nil
	}
	count, left := l.memory.count(client, limit, l.Per)
	return byCount(limit, count, left), nil
}

type limitKey struct{}

// In returns the limit that a store is being asked about. Count has no parameter for it.
func In(ctx context.Context) int {
	limit, _ := ctx.Value(limitKey{}).(int)
	return limit
}

func (l *Limiter) askStore(req *handler.Request, client Client, limit int) (Verdict, error) {
	// A client that could fail the count by hanging up would pass uncounted.
	ctx, cancel := context.WithTimeout(context.WithoutCancel(req.Context()), l.Timeout)
	defer cancel()
	ctx = context.WithValue(ctx, limitKey{}, limit)
	if l.Smooth {
		p := l.priceOf(limit)
		debt, err := l.Charge(ctx, l.Prefix+client.String(), p.cost, p.most)
		return p.byDebt(debt), err
	}
	count, left, err := l.Count(ctx, l.Prefix+client.String(), l.Per)
	return byCount(limit, count, left), err
}

func byCount(limit, count int, left time.Duration) Verdict {
	return Verdict{Remaining: max(limit-count, 0), Reset: left, Refused: count > limit, Retry: left}
}

// price is a limit for the algorithm smooth, which is GCRA. Each request adds cost
// to a debt that time pays off, and is refused if the debt would pass most.
type price struct{ cost, most time.Duration }

func (l *Limiter) priceOf(limit int) price {
	// Whole microseconds are what Redis's clock has. The cap keeps most in range.
	burst := min(time.Duration(limit), 1e12)
	cost := max((l.Per / burst).Truncate(time.Microsecond), time.Microsecond)
	return price{cost, cost * burst}
}

func (p price) byDebt(debt time.Duration) Verdict {
	if debt > p.most {
		return Verdict{Reset: debt - p.cost, Refused: true, Retry: debt - p.most}
	}
	return Verdict{Remaining: int((p.most - debt) / p.cost), Reset: debt}
}
