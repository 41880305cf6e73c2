package handler

import (
	"log/slog"

	"github.com/shallot/shallot/internal/serving/exchange"
)

// SetLogAttr puts an attribute on every line that is logged from now on with
// this request's context: by outer layers and the error handlers too, and after
// the response. It replaces an earlier one of the same name. See [LogHandler].
func (r *Request) SetLogAttr(name, value string) { r.exchange().SetLogAttr(name, value) }

// LogHandler wraps next, so that a line which is logged with a request's context
// has the attributes of [Request.SetLogAttr], such as request_id and trace_id.
// They stand outside any group. One that the line has already, or that the
// wrapper was given by With, isn't added again, so wrapping twice does no harm.
//
// Shallot's own lines, and the loggers that it makes, need no wrapping.
func LogHandler(next slog.Handler) slog.Handler { return exchange.LogHandler(next) }
