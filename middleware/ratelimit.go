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
	}
	c := limit.Config{
		Limit: o.Limit, Per: o.Per, Smooth: o.Algorithm == "smooth",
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
	return &RateLimit{o, strconv.Itoa(o.Limit), limit.New(c)}, nil
}

// Contract adds nothing to that of the options.
func (*RateLimit) Contract() pipeline.Contract { return pipeline.Contract{Complete: true} }

// Process counts the request.
func (m *RateLimit) Process(req *handler.Request, next handler.Handler) (handler.Response, error) {
	v, err := m.limiter.Judge(req, m.clientOf(req))
	switch {
	case limit.IsOutage(err) && m.options.Fail == "open":
		return next.Handle(req)
	case err != nil:
		return refuse(req, http.StatusServiceUnavailable, "the rate limit can't be checked at the moment", "Retry-After", "1")
	}
	req.StageHeader("X-Ratelimit-Limit", m.limitText)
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

func (m *RateLimit) clientOf(req *handler.Request) limit.Client {
	var text string
	switch m.options.Key {
	case "subject":
		text, _ = SubjectKey.Get(req)
	case "header":
		text = req.HTTP().Header.Get(m.options.Header)
	}
	if text != "" {
		return limit.Named(text)
	}
	return limit.At(ClientIP(req))
}

// Describe is [RateLimitOptions.Describe] for a layer that was built by hand.
func (m *RateLimit) Describe(op *apidoc.Operation) {
	if m.options.Limit > 0 {
		m.options.Describe(op)
	}
}
