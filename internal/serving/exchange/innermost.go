package exchange

import "context"

// Innermost returns the innermost view, for code that runs at r's level once
// the layers inside have returned. They may have cancelled their contexts by
// then, so its context has their values but ends with r's.
func (r *Request) Innermost() *Request {
	last := r.x.Last()
	outer, inner := r.http.Context(), last.http.Context()
	if inner.Done() == outer.Done() {
		return last
	}
	return last.WithHTTP(last.http.WithContext(revived{outer, context.WithoutCancel(inner)}))
}

type revived struct {
	context.Context
	values context.Context
}

func (r revived) Value(key any) any {
	if value := r.values.Value(key); value != nil {
		return value
	}
	return r.Context.Value(key)
}
