package middleware

import (
	"cmp"
	"crypto/rand"
	"strings"

	"github.com/shallot/shallot/handler"
	"github.com/shallot/shallot/pipeline"
)

// RequestIDKey holds the ID that [RequestID] gave the request.
var RequestIDKey = handler.NewKey[string]("request-id")

const maxIDLength = 128

// RequestIDOptions configures [RequestID].
type RequestIDOptions struct {
	Header         string `yaml:"header" doc:"The header that carries the ID, X-Request-Id by default."`
	IgnoreIncoming bool   `yaml:"ignore_incoming" doc:"Whether to make a new ID even if the request has a well-formed one."`
}

// FillDefaults gives the unset options their defaults.
func (o *RequestIDOptions) FillDefaults() { o.Header = cmp.Or(o.Header, "X-Request-Id") }

// Validate reports what is wrong with the options.
func (o RequestIDOptions) Validate() error {
	o.FillDefaults()
	return checkNames("header", o.Header)
}

// RequestID is the middleware `request-id`, which puts an ID on the request,
// under [RequestIDKey], on its log lines and on the response.
type RequestID struct{ options RequestIDOptions }

// NewRequestID returns a [RequestID].
func NewRequestID(o RequestIDOptions) (*RequestID, error) {
	if err := o.Validate(); err != nil {
		return nil, err
	}
	o.FillDefaults()
	return &RequestID{o}, nil
}

// Contract provides [RequestIDKey].
func (*RequestID) Contract() pipeline.Contract {
	return pipeline.Contract{Provides: pipeline.Keys{RequestIDKey}, Complete: true}
}

// Process keeps the client's ID if it is well formed, and otherwise makes one.
func (m *RequestID) Process(req *handler.Request, next handler.Handler) (handler.Response, error) {
	id := req.HTTP().Header.Get(m.options.Header)
	if m.options.IgnoreIncoming || !isPlainID(id) {
		id = rand.Text()
	}
	req.StageHeader(m.options.Header, id)
	req.SetLogAttr("request_id", id)
	req = req.WithHeader(m.options.Header, id)
	return next.Handle(RequestIDKey.Set(req, id))
}

// isPlainID takes UUIDs, hex and base64, which need no escaping in any log.
func isPlainID(id string) bool {
	return id != "" && len(id) <= maxIDLength && !strings.ContainsFunc(id, func(r rune) bool {
		plain := 'a' <= r && r <= 'z' || 'A' <= r && r <= 'Z' || '0' <= r && r <= '9' || strings.ContainsRune("-_.:/+=", r)
		return !plain
	})
}
