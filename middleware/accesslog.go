package middleware

import (
	"cmp"
	"context"
	"fmt"
	"log/slog"
	"net/http"
	"slices"
	"strings"
	"time"

	"github.com/shallot/shallot/handler"
	"github.com/shallot/shallot/middleware/internal/address"
	"github.com/shallot/shallot/pipeline"
)

// maxLoggedText keeps a client from filling the log with one request.
const maxLoggedText = 1024

// AccessLogOptions configures [AccessLog].
type AccessLogOptions struct {
	Skip []string `yaml:"skip" doc:"Route patterns, such as /healthz, whose requests are logged only if the status is 400 or more."`
}

// Validate reports what is wrong with the options.
func (o AccessLogOptions) Validate() error {
	for _, pattern := range o.Skip {
		if !strings.HasPrefix(pattern, "/") {
			return fmt.Errorf("skip: a route's pattern starts with a slash, unlike %q", pattern)
		}
	}
	return nil
}

// AccessLog is the middleware `access-log`, which logs each request once its
// response has been sent. The query is left out, since it may hold secrets.
type AccessLog struct {
	log  *slog.Logger
	skip []string
}

// NewAccessLog returns an [AccessLog]. A nil log stands for [slog.Default].
func NewAccessLog(o AccessLogOptions, log *slog.Logger) (*AccessLog, error) {
	if err := o.Validate(); err != nil {
		return nil, err
	}
	return &AccessLog{correlated(log), slices.Clone(o.Skip)}, nil
}

// Contract asks to run after real-ip.
func (*AccessLog) Contract() pipeline.Contract {
	return pipeline.Contract{
		BetterAfter: map[string]string{"real-ip": "a request that is answered before real-ip is logged with the proxy's address"},
		Complete:    true,
	}
}

// Process arranges for the request to be logged.
func (m *AccessLog) Process(req *handler.Request, next handler.Handler) (handler.Response, error) {
	start := time.Now()
	req.OnComplete(func(done handler.Completion) { m.write(req, done, start) })
	return next.Handle(req)
}

func (m *AccessLog) write(req *handler.Request, done handler.Completion, start time.Time) {
	h, route, end := req.HTTP(), req.Route(), time.Now()
	ctx := context.WithoutCancel(done.Request.Context())
	failed := done.Err != nil || done.Status >= http.StatusBadRequest || done.RPC != nil && done.RPC.Code != 0
	if !failed && slices.Contains(m.skip, route.Pattern()) || !m.log.Enabled(ctx, slog.LevelInfo) {
		return
	}
	attrs := append(make([]slog.Attr, 0, 12),
		slog.String("method", clip(h.Method)),
		slog.String("path", clip(address.EscapedPath(h.URL))),
		slog.Int("status", done.Status),
		slog.Int64("size", done.Size),
		slog.Duration("duration", end.Sub(start)),
	)
	optional := func(name, value string) {
		if value != "" {
			attrs = append(attrs, slog.String(name, clip(value)))
		}
	}
	id, _ := RequestIDKey.Get(done.Request)
	subject, _ := SubjectKey.Get(done.Request)
	optional("server", route.Server())
	optional("route", route.Pattern())
	optional("client_ip", addressText(ClientIP(done.Request)))
	optional("request_id", id)
	optional("subject", subject)
	optional("user_agent", h.UserAgent())
	if done.RPC != nil {
		optional("rpc_status", done.RPC.Name)
		optional("rpc_message", done.RPC.Message)
	}
	if done.Err != nil {
		optional("error", done.Err.Error())
	}
	// A record of our own spares the logger a search for this line's place.
	record := slog.NewRecord(end, slog.LevelInfo, "request", 0)
	record.AddAttrs(attrs...)
	_ = m.log.Handler().Handle(ctx, record) // as in slog, a log that fails has no one to tell
}

// correlated returns log, or the default one, with a request's attributes on its lines.
func correlated(log *slog.Logger) *slog.Logger {
	return slog.New(handler.LogHandler(cmp.Or(log, slog.Default()).Handler()))
}

func clip(text string) string {
	if len(text) > maxLoggedText {
		text = text[:maxLoggedText] + "…"
	}
	return strings.ToValidUTF8(text, "\uFFFD")
}
