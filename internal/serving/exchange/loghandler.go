package exchange

import (
	"context"
	"log/slog"
	"os"
	"reflect"
	"slices"
)

// LogHandler returns next, with a request's attributes added to the lines that
// are logged with its context.
func LogHandler(next slog.Handler) slog.Handler {
	switch next.(type) {
	case nil, *logHandler:
		return next
	}
	if reflect.TypeOf(next).String() == "*slog.defaultHandler" {
		next = initialHandler{next, slog.NewTextHandler(os.Stderr, nil)}
	}
	return &logHandler{next: next, top: next}
}

// Correlated returns log with a [LogHandler].
func Correlated(log *slog.Logger) *slog.Logger { return slog.New(LogHandler(log.Handler())) }

type logHandler struct {
	next slog.Handler
	// A handler has no way out of a group, so a request's line goes to top, which
	// is next as it was before the first one, and brings its groups along.
	top    slog.Handler
	preset []slog.Attr // what top has been given
	groups []logGroup
}

type logGroup struct {
	name  string
	attrs []slog.Attr
}

func (h *logHandler) Enabled(ctx context.Context, level slog.Level) bool {
	return h.next.Enabled(ctx, level)
}

func (h *logHandler) WithGroup(name string) slog.Handler {
	if name == "" {
		return h
	}
	return &logHandler{h.next.WithGroup(name), h.top, h.preset, append(slices.Clip(h.groups), logGroup{name: name})}
}

func (h *logHandler) WithAttrs(attrs []slog.Attr) slog.Handler {
	with := *h
	if last := len(h.groups) - 1; last < 0 {
		with.preset = slices.Concat(h.preset, attrs)
		with.top = h.top.WithAttrs(attrs)
		with.next = with.top
	} else {
		with.groups = slices.Clone(h.groups)
		with.groups[last].attrs = slices.Concat(h.groups[last].attrs, attrs)
		with.next = h.next.WithAttrs(attrs)
	}
	return &with
}

func (h *logHandler) Handle(ctx context.Context, line slog.Record) error {
	var attrs logAttrs
	if ctx != nil { // which slog's own handlers put up with
		attrs = logAttrsOf(ctx)
	}
	if len(attrs) == 0 {
		return h.next.Handle(ctx, line)
	}
	if h.groups != nil || slices.ContainsFunc(attrs, func(a slog.Attr) bool { return named(h.preset, a.Key) }) {
		line = h.regrouped(line, attrs)
	}
	line = line.Clone()
	for _, a := range attrs {
		found := named(h.preset, a.Key)
		line.Attrs(func(own slog.Attr) bool {
			found = found || named([]slog.Attr{own}, a.Key)
			return !found
		})
		if !found {
			line.AddAttrs(a)
		}
	}
	return h.top.Handle(ctx, line)
}

// regrouped returns line as top needs it: inside h's groups, and without copies
// of the request's attributes, such as another logHandler around h has added.
func (h *logHandler) regrouped(line slog.Record, request logAttrs) slog.Record {
	attrs := slices.DeleteFunc(slices.Collect(line.Attrs), request.has)
	for _, g := range slices.Backward(h.groups) {
		members := slices.DeleteFunc(slices.Concat(g.attrs, attrs), request.has)
		attrs = []slog.Attr{slog.GroupAttrs(g.name, members...)}
	}
	out := slog.NewRecord(line.Time, line.Level, line.Message, line.PC)
	out.AddAttrs(attrs...)
	return out
}

// named reports whether one of attrs has this name. The members of a group that has no name count.
func named(attrs []slog.Attr, name string) bool {
	for _, a := range attrs {
		if a.Key == name {
			return true
		}
		if a.Key == "" {
			if v := a.Value.Resolve(); v.Kind() == slog.KindGroup && named(v.Group(), name) {
				return true
			}
		}
	}
	return false
}

// initialHandler is the one that slog starts with, which writes through package
// log. slog.SetDefault sends that package's lines to any handler that wraps it,
// where they would deadlock. So while it is the default's, spare does the writing.
type initialHandler struct {
	slog.Handler
	spare slog.Handler
}

func (h initialHandler) Handle(ctx context.Context, line slog.Record) error {
	if current, ok := slog.Default().Handler().(*logHandler); ok {
		if _, circular := current.top.(initialHandler); circular {
			return h.spare.Handle(ctx, line)
		}
	}
	return h.Handler.Handle(ctx, line)
}

func (h initialHandler) WithAttrs(attrs []slog.Attr) slog.Handler {
	return initialHandler{h.Handler.WithAttrs(attrs), h.spare.WithAttrs(attrs)}
}

func (h initialHandler) WithGroup(name string) slog.Handler {
	return initialHandler{h.Handler.WithGroup(name), h.spare.WithGroup(name)}
}
