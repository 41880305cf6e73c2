package middleware

import (
	"cmp"
	"context"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"net/http"
	"strconv"
	"time"

	"github.com/shallot/shallot/config"
	"github.com/shallot/shallot/handler"
	"github.com/shallot/shallot/pipeline"
)

// RateLimitOptions configures [RateLimit].
type RateLimitOptions struct {
	Limit      int           `yaml:"limit" doc:"How many requests a client may send in one window, 100 by default."`
	Per        time.Duration `yaml:"per" doc:"The length of a window, which opens at a client's first request, 1m by default."`
	Key        string        `yaml:"key" doc:"What tells clients apart: ip, the default, subject, or header."`
	Header     string        `yaml:"header" doc:"The request header that tells clients apart, which implies key: header."`
	MaxClients int           `yaml:"max_clients" doc:"How many clients are remembered in memory, 100000 by default."`

	Redis   config.Secret `yaml:"redis" doc:"The URL of a Redis server that counts for all replicas; without it, each counts in memory."`
	Timeout time.Duration `yaml:"timeout" doc:"How long a request waits for Redis, 500ms by default."`
	Fail    string        `yaml:"fail" doc:"What happens to requests while Redis is down: open, the default, lets them pass, and closed gives 503."`

	// Store replaces the counts in memory. Package redis sets it from Redis.
	Store RateLimitStore `yaml:"-"`
}

// RateLimitStore counts requests for a [RateLimit]. It must be safe for
// concurrent use, and log its own failures.
type RateLimitStore interface {
	// Count adds a request to key's window, opening one of the given length if
	// none is open. It returns the count so far and the time that is left.
	Count(ctx context.Context, key string, window time.Duration) (count int, left time.Duration, err error)
}

func (o RateLimitOptions) withDefaults() RateLimitOptions {
	if o.Header != "" {
		o.Key = cmp.Or(o.Key, "header")
	}
	o.Limit, o.Per, o.Key = cmp.Or(o.Limit, 100), cmp.Or(o.Per, time.Minute), cmp.Or(o.Key, "ip")
	o.MaxClients, o.Timeout, o.Fail = cmp.Or(o.MaxClients, 100_000), cmp.Or(o.Timeout, 500*time.Millisecond), cmp.Or(o.Fail, "open")
	return o
}

// Validate reports what is wrong with the options. That includes Redis, which
// only package redis can honour.
func (o RateLimitOptions) Validate() error {
	o = o.withDefaults()
	errs := []error{notNegative("limit", o.Limit), notNegative("max_clients", o.MaxClients), notNegative("timeout", o.Timeout)}
	if o.Per < time.Millisecond {
		errs = append(errs, errors.New("per: want 1ms or more"))
	}
	switch {
	case o.Key != "ip" && o.Key != "subject" && o.Key != "header":
		errs = append(errs, fmt.Errorf("key: want ip, subject or header, not %q", o.Key))
	case (o.Key == "header") != (o.Header != ""):
		errs = append(errs, errors.New("header: name one with key: header, and only then"))
	case o.Key == "header":
		errs = append(errs, checkNames("header", o.Header))
	}
	if o.Fail != "open" && o.Fail != "closed" {
		errs = append(errs, fmt.Errorf("fail: want open or closed, not %q", o.Fail))
	}
	if o.Redis != "" {
		errs = append(errs, errors.New("redis: this program is built without Redis; import shallot/middleware/redis, and call redis.Register after middleware.Register"))
	}
	return errors.Join(errs...)
}

// Contract requires [SubjectKey] of a limit by subject, and asks that any other
// run after real-ip.
func (o RateLimitOptions) Contract() pipeline.Contract {
	if o.Key == "subject" {
		return pipeline.Contract{Requires: pipeline.Keys{SubjectKey}}
	}
	return afterRealIP("all clients behind a proxy share one limit")
}

// RateLimit is the middleware `rate-limit`, which refuses a client's excess
// requests with a 429 and Retry-After. A request without the header or subject
// that tells clients apart counts against its address.
type RateLimit struct {
	options RateLimitOptions
	prefix  string // keeps different limits apart in a shared store
}

// NewRateLimit returns a [RateLimit].
func NewRateLimit(o RateLimitOptions) (*RateLimit, error) {
	if err := o.Validate(); err != nil {
		return nil, err
	}
	o = o.withDefaults()
	if o.Store == nil {
		o.Store = newMemoryStore(o.Limit, o.MaxClients)
	}
	by := o.Key
	if o.Header != "" {
		by += "=" + http.CanonicalHeaderKey(o.Header)
	}
	return &RateLimit{o, fmt.Sprintf("%d:%d:%s:", o.Limit, o.Per.Milliseconds(), by)}, nil
}

// Process counts the request.
func (m *RateLimit) Process(req *handler.Request, next handler.Handler) (handler.Response, error) {
	count, left, err := m.count(req)
	switch {
	case err != nil && m.options.Fail == "open":
		return next.Handle(req)
	case err != nil:
		return refuse(req, http.StatusServiceUnavailable, "the rate limit can't be checked at the moment", "Retry-After", "1")
	}
	seconds := strconv.FormatInt(int64(max((left+time.Second-1)/time.Second, 1)), 10)
	req.StageHeader("X-Ratelimit-Limit", strconv.Itoa(m.options.Limit))
	req.StageHeader("X-Ratelimit-Remaining", strconv.Itoa(max(m.options.Limit-count, 0)))
	req.StageHeader("X-Ratelimit-Reset", seconds)
	if count > m.options.Limit {
		return refuse(req, http.StatusTooManyRequests, "the rate limit has been reached", "Retry-After", seconds)
	}
	return next.Handle(req)
}

func (m *RateLimit) count(req *handler.Request) (int, time.Duration, error) {
	ctx := req.Context()
	if _, inMemory := m.options.Store.(*memoryStore); !inMemory {
		// A client that could fail the count by hanging up would pass uncounted.
		var cancel context.CancelFunc
		ctx, cancel = context.WithTimeout(context.WithoutCancel(ctx), m.options.Timeout)
		defer cancel()
	}
	return m.options.Store.Count(ctx, m.prefix+m.client(req), m.options.Per)
}

// client names the sender. The form is part of the Redis format, and so is fixed.
func (m *RateLimit) client(req *handler.Request) string {
	var text string
	switch m.options.Key {
	case "subject":
		text, _ = SubjectKey.Get(req)
	case "header":
		text = req.HTTP().Header.Get(m.options.Header)
	}
	if text != "" {
		// The hash has a fixed size, and keeps API keys out of the store.
		sum := sha256.Sum256([]byte(text))
		return hex.EncodeToString(sum[:16])
	}
	addr := ClientIP(req)
	if addr.Is6() {
		network, _ := addr.Prefix(64) // one subscriber has at least this much
		return network.String()
	}
	return addressText(addr)
}
