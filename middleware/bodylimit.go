package middleware

import (
	"cmp"
	"errors"
	"io"
	"net/http"
	"sync/atomic"

	"github.com/shallot/shallot/config"
	"github.com/shallot/shallot/handler"
	"github.com/shallot/shallot/handler/apidoc"
	"github.com/shallot/shallot/pipeline"
)

// BodyLimitOptions configures [BodyLimit].
type BodyLimitOptions struct {
	Max config.Size `yaml:"max" doc:"The largest request body, 1MiB by default."`
}

// FillDefaults gives the unset options their defaults.
func (o *BodyLimitOptions) FillDefaults() { o.Max = cmp.Or(o.Max, 1<<20) }

// Validate reports what is wrong with the options.
func (o BodyLimitOptions) Validate() error { return notNegative("max", o.Max) }

// MaxBody returns the bytes that were given, for the check that max_body doesn't come first.
func (o BodyLimitOptions) MaxBody() int64 { return int64(o.Max) }

// BodyLimit is the middleware `body-limit`, which refuses a large request body
// with a 413. It can only lower the limit of the server or the route.
type BodyLimit struct{ max config.Size }

// NewBodyLimit returns a [BodyLimit].
func NewBodyLimit(o BodyLimitOptions) (*BodyLimit, error) {
	if err := o.Validate(); err != nil {
		return nil, err
	}
	o.FillDefaults()
	return &BodyLimit{o.Max}, nil
}

// Describe adds 413.
func (*BodyLimit) Describe(op *apidoc.Operation) {
	op.Refuse(http.StatusRequestEntityTooLarge, "The body is too large.")
}

// Contract says that it needs nothing, and hides nothing.
func (*BodyLimit) Contract() pipeline.Contract { return pipeline.Contract{Complete: true} }

// Process refuses a declared length at once. A body of unknown length is cut
// off at the limit, and gives a 413 whatever the handler makes of that. In
// a gRPC or Connect stream, the limit is for each message.
func (m *BodyLimit) Process(req *handler.Request, next handler.Handler) (handler.Response, error) {
	if req.HTTP().ContentLength > int64(m.max) {
		return handler.Response{}, m.tooLarge()
	}
	if body := req.HTTP().Body; body == nil || body == http.NoBody {
		return next.Handle(req)
	}
	h := *req.HTTP()
	body := &watchedBody{ReadCloser: req.LimitedBody(int64(m.max)), limit: int64(m.max)}
	h.Body = body
	res, err := next.Handle(req.WithHTTP(&h))
	if _, panicked := errors.AsType[*handler.PanicError](err); body.exceeded.Load() && !panicked {
		return handler.Response{}, m.tooLarge()
	}
	return res, err
}

func (m *BodyLimit) tooLarge() error {
	return &handler.Error{
		Status:  http.StatusRequestEntityTooLarge,
		Message: "the request body is larger than " + m.max.String(),
		Err:     &http.MaxBytesError{Limit: int64(m.max)},
	}
}

// watchedBody notes that a read went past limit, and not past some outer one.
type watchedBody struct {
	io.ReadCloser
	limit    int64
	exceeded atomic.Bool
}

func (b *watchedBody) Read(p []byte) (int, error) {
	n, err := b.ReadCloser.Read(p)
	if tooLarge, ok := errors.AsType[*http.MaxBytesError](err); ok && tooLarge.Limit == b.limit {
		b.exceeded.Store(true)
	}
	return n, err
}
