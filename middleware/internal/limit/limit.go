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

// Config says what is allowed, and where it is counted.
type Config struct {
	Limit      int
	Per        time.Duration
	Smooth     bool
	MaxClients int // in memory; 0 if a store alone decides

	// Count and Charge are the methods of a store, if there is one.
	Count   func(ctx context.Context, key string, window time.Duration) (int, time.Duration, error)
	Charge  func(ctx context.Context, key string, cost, most time.Duration) (time.Duration, error)
	Prefix  string // keeps different limits apart there
	Timeout time.Duration
}

// Limiter applies one limit.
type Limiter struct {
	Config
	memory *memoryStore

	// The algorithm smooth is GCRA. Each request adds cost to a debt that time
	// pays off, and is refused if the debt would pass most.
	cost, most time.Duration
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
	// Whole microseconds are what Redis's clock has. The cap keeps most in range.
	burst := min(time.Duration(c.Limit), 1e12)
	l.cost = max((c.Per / burst).Truncate(time.Microsecond), time.Microsecond)
	l.most = l.cost * burst
	return l
}

// Judge counts a request. An error is the store's.
func (l *Limiter) Judge(req *handler.Request, client Client) (Verdict, error) {
	if l.Count != nil {
		switch v, err := l.askStore(req, client); {
		case l.memory == nil || !IsOutage(err):
			return v, err
		case v.Refused: // before the outage began
			return v, nil
		}
	}
	if l.Smooth {
		return l.byDebt(l.memory.charge(client, l.cost, l.most)), nil
	}
	return l.byCount(l.memory.count(client, l.Limit, l.Per)), nil
}

func (l *Limiter) askStore(req *handler.Request, client Client) (Verdict, error) {
	// A client that could fail the count by hanging up would pass uncounted.
	ctx, cancel := context.WithTimeout(context.WithoutCancel(req.Context()), l.Timeout)
	defer cancel()
	if l.Smooth {
		debt, err := l.Charge(ctx, l.Prefix+client.String(), l.cost, l.most)
		return l.byDebt(debt), err
	}
	count, left, err := l.Count(ctx, l.Prefix+client.String(), l.Per)
	return l.byCount(count, left), err
}

func (l *Limiter) byCount(count int, left time.Duration) Verdict {
	return Verdict{Remaining: max(l.Limit-count, 0), Reset: left, Refused: count > l.Limit, Retry: left}
}

func (l *Limiter) byDebt(debt time.Duration) Verdict {
	if debt > l.most {
		return Verdict{Reset: debt - l.cost, Refused: true, Retry: debt - l.most}
	}
	return Verdict{Remaining: int((l.most - debt) / l.cost), Reset: debt}
}
