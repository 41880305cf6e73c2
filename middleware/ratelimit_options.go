package middleware

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/http"
	"slices"
	"time"

	"github.com/shallot/shallot/config"
	"github.com/shallot/shallot/di"
	"github.com/shallot/shallot/handler"
	"github.com/shallot/shallot/handler/apidoc"
	"github.com/shallot/shallot/internal/edition"
	"github.com/shallot/shallot/pipeline"
)

// RateLimitOptions configures [RateLimit].
type RateLimitOptions struct {
	Limit      int           `yaml:"limit" doc:"How many requests a client may send in one window, 100 by default."`
	Per        time.Duration `yaml:"per" doc:"The length of a window, which opens at a client's first request, 1m by default."`
	Key        string        `yaml:"key" doc:"What tells clients apart: ip, the default, subject, or header."`
	Header     string        `yaml:"header" doc:"The request header that tells clients apart, which implies key: header."`
	MaxClients int           `yaml:"max_clients" doc:"How many clients are remembered in memory, 100000 by default."`

	Redis   config.Secret `yaml:"redis" doc:"The URL of a Redis server that counts for all replicas; without it, each counts in memory." emptied:"each replica counts by itself"`
	Timeout time.Duration `yaml:"timeout" doc:"How long a request waits for Redis, 500ms by default."`
	Fail    string        `yaml:"fail" doc:"What happens to requests while Redis is down: local counts them in memory, open lets them pass, and closed gives 503. The default is local in edition 2, and before that open." emptied:"requests pass while Redis is down"`

	// Store replaces the counts in memory. Package redis sets it from Redis.
	Store RateLimitStore `yaml:"-"`

	Algorithm string `yaml:"algorithm" doc:"How requests are counted: window, the default, or smooth, which gives the limit back bit by bit."`
	RedisMode string `yaml:"redis_mode" doc:"What the Redis URL leads to: standalone, the default, cluster, or sentinel."`

	By di.Ref[RateLimitRule] `yaml:"by" doc:"A component that gives each request its client and its limit, in place of key, header and limit."`

	edition edition.Number
}

// FillDefaults gives the unset options their defaults.
func (o *RateLimitOptions) FillDefaults() {
	if o.Header != "" {
		o.Key = cmp.Or(o.Key, "header")
	}
	if o.By.IsZero() {
		o.Limit, o.Key = cmp.Or(o.Limit, 100), cmp.Or(o.Key, "ip")
	}
	o.Per = cmp.Or(o.Per, time.Minute)
	o.MaxClients, o.Algorithm = cmp.Or(o.MaxClients, 100_000), cmp.Or(o.Algorithm, "window")
	o.RedisMode, o.Timeout = cmp.Or(o.RedisMode, "standalone"), cmp.Or(o.Timeout, 500*time.Millisecond)
	o.Fail = cmp.Or(o.Fail, o.edition.Defaults().RateLimitFail)
}

// SetEdition gives the options the defaults of an edition. The container calls it.
func (o *RateLimitOptions) SetEdition(n int) { o.edition = edition.Number(n) }

// RateLimitRule is what the option by names. It must be safe for concurrent use.
// If it is a [pipeline.Declarer], the plan proves the keys, metadata and input that it needs.
type RateLimitRule interface {
	// RateLimit says whose request this is, and how many that client may send in
	// a window. The client "" stands for the sender's address. A limit of 0 or
	// less refuses the request. An error is the request's, which isn't counted.
	RateLimit(req *handler.Request) (client string, limit int, err error)
}

// RateLimitStore counts requests for a [RateLimit]. It must be safe for
// concurrent use, and log its own failures.
type RateLimitStore interface {
	// Count adds a request to key's window, opening one of the given length if
	// none is open. It returns the count so far and the time that is left.
	Count(ctx context.Context, key string, window time.Duration) (count int, left time.Duration, err error)
}

// SmoothRateLimitStore is a [RateLimitStore] that also serves the algorithm smooth.
type SmoothRateLimitStore interface {
	RateLimitStore
	// Charge adds cost to key's debt, unless that would take it past most. A debt
	// shrinks as time passes, down to zero. Charge returns the debt with cost
	// added, whether or not it was.
	Charge(ctx context.Context, key string, cost, most time.Duration) (debt time.Duration, err error)
}

// Validate reports what is wrong with the options. That includes Redis, which
// only package redis can honour.
func (o RateLimitOptions) Validate() error {
	o.FillDefaults()
	errs := []error{notNegative("limit", o.Limit), notNegative("max_clients", o.MaxClients), notNegative("timeout", o.Timeout)}
	if o.Per < time.Millisecond {
		errs = append(errs, errors.New("per: want 1ms or more"))
	}
	switch {
	case !o.By.IsZero():
		if o.Limit != 0 || o.Key != "" {
			errs = append(errs, fmt.Errorf("by: %s gives each request its client and its limit: remove limit, key and header", o.By))
		}
	case o.Key != "ip" && o.Key != "subject" && o.Key != "header":
		errs = append(errs, fmt.Errorf("key: want ip, subject or header, not %q", o.Key))
	case (o.Key == "header") != (o.Header != ""):
		errs = append(errs, errors.New("header: name one with key: header, and only then"))
	case o.Key == "header":
		errs = append(errs, checkNames("header", o.Header))
	}
	if o.Fail != "open" && o.Fail != "closed" && o.Fail != "local" {
		errs = append(errs, fmt.Errorf("fail: want open or closed, or local to count in memory, not %q", o.Fail))
	}
	if o.Algorithm != "window" && o.Algorithm != "smooth" {
		errs = append(errs, fmt.Errorf("algorithm: want window or smooth, not %q", o.Algorithm))
	}
	if _, able := o.Store.(SmoothRateLimitStore); o.Algorithm == "smooth" && o.Store != nil && !able {
		errs = append(errs, fmt.Errorf("algorithm: smooth needs a SmoothRateLimitStore, and %T has no Charge method", o.Store))
	}
	if !slices.Contains([]string{"standalone", "cluster", "sentinel"}, o.RedisMode) {
		errs = append(errs, fmt.Errorf("redis_mode: want standalone, cluster or sentinel, not %q", o.RedisMode))
	}
	if o.Redis != "" {
		errs = append(errs, errors.New("redis: this program is built without Redis; import shallot/middleware/redis, and call redis.Register after middleware.Register"))
	}
	return errors.Join(errs...)
}

// Warnings reports options that have no effect where the counts are kept.
func (o RateLimitOptions) Warnings() (warnings []string) {
	shared := o.Redis != "" || o.Store != nil
	for _, option := range []struct {
		name string
		idle bool
	}{{"fail", o.Fail != "" && !shared}, {"timeout", o.Timeout != 0 && !shared}, {"redis_mode", o.RedisMode != "" && o.Redis == ""}} {
		if option.idle {
			warnings = append(warnings, option.name+" has no effect without redis: give a URL, or remove it")
		}
	}
	bounded := o.MaxClients != 0
	if o.FillDefaults(); shared && bounded && o.Fail != "local" {
		warnings = append(warnings, "max_clients bounds only counts in memory, and these are kept elsewhere: remove it")
	}
	return warnings
}

// Contract requires [SubjectKey] of a limit by subject, and asks that any other
// run after real-ip.
func (o RateLimitOptions) Contract() pipeline.Contract {
	if o.Key == "subject" {
		return pipeline.Contract{Requires: pipeline.Keys{SubjectKey}}
	}
	return pipeline.Contract{BetterAfter: map[string]string{"real-ip": "all clients behind a proxy share one limit"}}
}

// Describe adds 429, and the headers that count.
func (o RateLimitOptions) Describe(op *apidoc.Operation) {
	// The numbers stay out: they differ between deployments, and a committed document shouldn't.
	op.Refuse(http.StatusTooManyRequests, "The rate limit has been reached.", retryHeader())
	op.SetsHeaders(
		apidoc.Parameter{Name: "X-RateLimit-Limit", Description: "Requests allowed in a window.", Type: 0},
		apidoc.Parameter{Name: "X-RateLimit-Remaining", Description: "Requests left in this window.", Type: 0},
		apidoc.Parameter{Name: "X-RateLimit-Reset", Description: "Seconds until the limit is restored.", Type: 0},
	)
	if o.Fail == "closed" {
		op.Refuse(http.StatusServiceUnavailable, "The rate limit can't be checked.", retryHeader())
	}
}
