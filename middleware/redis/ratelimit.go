// Package redis lets `rate-limit` count in Redis, so that replicas share one
// limit. It takes over that name, so register it second:
//
//	middleware.Register(c)
//	redis.Register(c)
//
// Importing it makes go-redis log through slog. A program's own call of that
// library's SetLogger takes over.
package redis

import (
	"cmp"
	"errors"
	"log/slog"
	"net/url"

	"github.com/shallot/shallot/di"
	"github.com/shallot/shallot/handler"
	"github.com/shallot/shallot/handler/apidoc"
	"github.com/shallot/shallot/middleware"
	"github.com/shallot/shallot/pipeline"
)

// Register replaces the `rate-limit` of [middleware.Register], which must come
// first, with one that also takes the option `redis`.
func Register(c *di.Container) { c.Register("rate-limit", NewRateLimit, di.Default()) }

// RateLimitOptions configures [RateLimit]. Its fields are those of
// [middleware.RateLimitOptions], and here Redis may be set.
type RateLimitOptions middleware.RateLimitOptions

// Validate reports what is wrong with the options. It doesn't connect.
func (o RateLimitOptions) Validate() error {
	err := o.withoutRedis().Validate()
	if o.Redis == "" {
		return err
	}
	if o.Store != nil {
		err = errors.Join(err, errors.New("give Redis or Store, not both"))
	}
	_, bad := parseTarget(o.RedisMode, string(o.Redis), o.Timeout)
	return errors.Join(err, bad)
}

// Warnings reports options, and parameters of the URL, that have no effect.
func (o RateLimitOptions) Warnings() []string {
	warnings := middleware.RateLimitOptions(o).Warnings()
	if u, err := url.Parse(string(o.Redis)); err == nil {
		for _, name := range overruled {
			if u.Query().Has(name) {
				warnings = append(warnings, "redis: the parameter "+name+" has no effect, since rate-limit sets it: take it off the URL")
			}
		}
	}
	return warnings
}

// FillDefaults is that of [middleware.RateLimitOptions].
func (o *RateLimitOptions) FillDefaults() { (*middleware.RateLimitOptions)(o).FillDefaults() }

// SetEdition is that of [middleware.RateLimitOptions].
func (o *RateLimitOptions) SetEdition(n int) { (*middleware.RateLimitOptions)(o).SetEdition(n) }

// Contract is that of [middleware.RateLimitOptions].
func (o RateLimitOptions) Contract() pipeline.Contract { return o.withoutRedis().Contract() }

// Describe is that of [middleware.RateLimitOptions].
func (o RateLimitOptions) Describe(op *apidoc.Operation) { o.withoutRedis().Describe(op) }

func (o RateLimitOptions) withoutRedis() middleware.RateLimitOptions {
	o.Redis = ""
	return middleware.RateLimitOptions(o)
}

// RateLimit is a [middleware.RateLimit] that counts in Redis if it has a URL.
// Instances share their counts if they have the same name, limit, window and key,
// or the same name, window and by.
type RateLimit struct {
	limit *middleware.RateLimit
	store *store
}

// NewRateLimit returns a [RateLimit], which must be closed. It connects on
// demand, so a service starts while Redis is down. A nil log stands for
// [slog.Default].
func NewRateLimit(o RateLimitOptions, name di.Name, log *slog.Logger) (_ *RateLimit, err error) {
	if err := o.Validate(); err != nil {
		return nil, err
	}
	m, options := &RateLimit{}, o.withoutRedis()
	if o.Redis != "" {
		if m.store, err = newStore(o, string(name), slog.New(handler.LogHandler(cmp.Or(log, slog.Default()).Handler()))); err != nil {
			return nil, err
		}
		options.Store = m.store
	}
	if m.limit, err = middleware.NewRateLimit(options); err != nil {
		return nil, errors.Join(err, m.Close())
	}
	return m, nil
}

// Contract is that of [middleware.RateLimit].
func (m *RateLimit) Contract() pipeline.Contract {
	if m == nil {
		m = new(RateLimit)
	}
	return m.limit.Contract()
}

// Describe is [RateLimitOptions.Describe] for a layer that was built by hand.
func (m *RateLimit) Describe(op *apidoc.Operation) {
	if m.limit != nil {
		m.limit.Describe(op)
	}
}

// Process counts the request.
func (m *RateLimit) Process(req *handler.Request, next handler.Handler) (handler.Response, error) {
	return m.limit.Process(req, next)
}

// Close closes the connections to Redis.
func (m *RateLimit) Close() error {
	if m.store == nil {
		return nil
	}
	return m.store.redis.close()
}
