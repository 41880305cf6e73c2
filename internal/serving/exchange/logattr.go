package exchange

import (
	"context"
	"log/slog"
	"slices"
)

// logAttrs has what a request's log lines carry, each name once. Every value is a string.
type logAttrs []slog.Attr

// SetLogAttr gives the exchange's log lines an attribute, in place of one of that name.
func (x *Exchange) SetLogAttr(name, value string) {
	s := x.lock()
	defer s.mu.Unlock()
	next := new(struct { // in one allocation
		attrs logAttrs
		room  [2]slog.Attr
	})
	next.attrs = append(logAttrs(next.room[:0]), x.logAttrs()...).with(slog.String(name, value))
	s.logAttrs.Store(&next.attrs)
}

func (x *Exchange) logAttrs() logAttrs {
	if s := x.state.Load(); s != nil {
		if attrs := s.logAttrs.Load(); attrs != nil {
			return *attrs
		}
	}
	return nil
}

// logAttrsOf returns the attributes of the request that ctx derives from. They must not be changed.
func logAttrsOf(ctx context.Context) logAttrs {
	r := FromContext(ctx)
	if r == nil {
		return nil
	}
	// An app that is mounted in another inherits its attributes, as it does its values.
	all := slices.Clone(logAttrsOf(r.x.first.http.Context()))
	if all == nil {
		return r.x.logAttrs()
	}
	for _, a := range r.x.logAttrs() {
		all = all.with(a)
	}
	return all
}

// with puts a in l, as append would, or in the place of its namesake.
func (l logAttrs) with(a slog.Attr) logAttrs {
	i := l.index(a.Key)
	if i < 0 {
		return append(l, a)
	}
	l[i] = a
	return l
}

func (l logAttrs) index(name string) int {
	return slices.IndexFunc(l, func(a slog.Attr) bool { return a.Key == name })
}

// has reports whether a is one of l, with the same value.
func (l logAttrs) has(a slog.Attr) bool {
	i := l.index(a.Key)
	return i >= 0 && l[i].Value.Equal(a.Value)
}
