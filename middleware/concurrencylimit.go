package middleware

import (
	"cmp"
	"net/http"

	"github.com/shallot/shallot/handler"
	"github.com/shallot/shallot/handler/apidoc"
	"github.com/shallot/shallot/pipeline"
)

// ConcurrencyLimitOptions configures [ConcurrencyLimit].
type ConcurrencyLimitOptions struct {
	Max        int  `yaml:"max" doc:"How many requests may be under way at once, 1000 by default."`
	Background bool `yaml:"background" doc:"Whether a request counts until its req.Go tasks and after_output hooks have ended."`
}

// FillDefaults gives the unset options their defaults.
func (o *ConcurrencyLimitOptions) FillDefaults() { o.Max = cmp.Or(o.Max, 1000) }

// Validate reports what is wrong with the options.
func (o ConcurrencyLimitOptions) Validate() error { return notNegative("max", o.Max) }

// ConcurrencyLimit is the middleware `concurrency-limit`, which sheds load with
// a 503 instead of queueing it. A stream or an upgrade counts until it ends.
type ConcurrencyLimit struct {
	slots      chan struct{}
	background bool
}

// NewConcurrencyLimit returns a [ConcurrencyLimit].
func NewConcurrencyLimit(o ConcurrencyLimitOptions) (*ConcurrencyLimit, error) {
	if err := o.Validate(); err != nil {
		return nil, err
	}
	o.FillDefaults()
	return &ConcurrencyLimit{make(chan struct{}, o.Max), o.Background}, nil
}

// Contract says that it needs nothing, and hides nothing.
func (*ConcurrencyLimit) Contract() pipeline.Contract { return pipeline.Contract{Complete: true} }

// Process runs next if there is room.
func (m *ConcurrencyLimit) Process(req *handler.Request, next handler.Handler) (res handler.Response, err error) {
	select {
	case m.slots <- struct{}{}:
	default:
		return refuse(req, http.StatusServiceUnavailable, "the server is busy", "Retry-After", "1")
	}
	if m.background {
		exchangeOf(req).OnIdle(func() { <-m.slots })
		return next.Handle(req)
	}
	defer func() {
		if res.Kind() == handler.Buffered {
			<-m.slots
		} else {
			req.OnComplete(func(handler.Completion) { <-m.slots })
		}
	}()
	return next.Handle(req)
}

// Describe adds 503.
func (*ConcurrencyLimit) Describe(op *apidoc.Operation) {
	op.Refuse(http.StatusServiceUnavailable, "The server is busy.", retryHeader())
}
