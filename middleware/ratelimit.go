package middleware

import (
	"fmt"
	"net/http"
	"strconv"
	"time"

	"github.com/shallot/shallot/handler"
	"github.com/shallot/shallot/handler/apidoc"
	"github.com/shallot/shallot/middleware/internal/limit"
	"github.com/shallot/shallot/pipeline"
)

// RateLimit is the middleware `rate-limit`, which refuses a client's excess
// requests with a 429 and Retry-After. A request without the header or subject
// that tells clients apart counts against its address.
type RateLimit struct {
	options   RateLimitOptions
	limitText string
	rule      RateLimitRule // nil without the option by
	limiter   *limit.Limiter
}

// NewRateLimit returns a [RateLimit].
func NewRateLimit(o RateLimitOptions) (*RateLimit, error) {
	if err := o.Validate(); err != nil {
		return nil, err
	}
	o.FillDefaults()
	by := o.Key
	if o.Header != "" {
		o.Header = http.CanonicalHeaderKey(o.Header)
		by += "=" + o.Header
	} else if !o.By.IsZero() {
		by = "by=" + o.By.String()
	}
	c := limit.Config{
		Per: o.Per, Smooth: o.Algorithm == "smooth",
		Prefix: fmt.Sprintf("%d:%d:%s:", o.Limit, o.Per.Milliseconds(), by), Timeout: o.Timeout,
	}
	if o.Store == nil || o.Fail == "local" {
		c.MaxClients = o.MaxClients
	}
	if o.Store != nil {
		c.Count = o.Store.Count
	}
	if store, ok := o.Store.(SmoothRateLimitStore); ok {
		c.Charge = store.Charge
	}
	return &RateLimit{o, strconv.Itoa(o.Limit), o.By.Get(), limit.New(c)}, nil
}

// Contract adds nothing to that of the options. For a layer that was built by hand,
// it has the needs of the rule.
func (m *RateLimit) Contract() pipeline.Contract {
	var rule pipeline.Contract
	if m != nil {
		rule = m.options.By.Contract()
	}
	return pipeline.Contract{Requires: rule.Requires, Meta: rule.Meta, Input: rule.Input, Complete: true}
}

// Process counts the request.
func (m *RateLimit) Process(req *handler.Request, next handler.Handler) (handler.Response, error) {
	name, most, err := m.ask(req)
	if err != nil {
		return handler.Response{}, err
	}
	v, err := m.limiter.Judge(req, clientOf(req, name), most)
	switch {
	case limit.IsOutage(err) && m.options.Fail == "open":
		return next.Handle(req)
	case err != nil:
		return refuse(req, http.StatusServiceUnavailable, "the rate limit can't be checked at the moment", "Retry-After", "1")
	}
	limitText := m.limitText
	if m.rule != nil {
		limitText = strconv.Itoa(max(most, 0))
	}
	req.StageHeader("X-Ratelimit-Limit", limitText)
	req.StageHeader("X-Ratelimit-Remaining", strconv.Itoa(v.Remaining))
	req.StageHeader("X-Ratelimit-Reset", wholeSeconds(v.Reset))
	if v.Refused {
		return refuse(req, http.StatusTooManyRequests, "the rate limit has been reached", "Retry-After", wholeSeconds(v.Retry))
	}
	return next.Handle(req)
}

func wholeSeconds(d time.Duration) string {
	return strconv.FormatInt(int64(max((d+time.Second-1)/time.Second, 1)), 10)
}

// ask returns the name of the request's client, if it has one, and its limit.
func (m *RateLimit) ask(req *handler.Request) (name string, most int, err error) {
	switch {
	case m.rule != nil:
		return m.rule.RateLimit(req)
	case m.options.Key == "subject":
		name, _ = SubjectKey.Get(req)
	case m.options.Key == "header":
		name = req.HTTP().Header.Get(m.options.Header)
	}
	return name, m.options.Limit, nil
}

func clientOf(req *handler.Request, name string) limit.Client {
	if name != "" {
		return limit.Named(name)
	}
	return limit.At(ClientIP(req))
}

// Describe is [RateLimitOptions.Describe] for a layer that was built by hand.
func (m *RateLimit) Describe(op *apidoc.Operation) {
	if m.limiter != nil {
		m.options.Describe(op)
	}
}
