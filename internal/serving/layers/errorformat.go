package layers

import (
	"net/http"

	"github.com/shallot/shallot/handler"
	"github.com/shallot/shallot/internal/serving/chain"
	"github.com/shallot/shallot/internal/serving/exchange"
)

// ErrorFormat is a layer that rewrites problem documents. A server that has one
// gets it around every handler and layer, so that the next layer out sees the
// response that will be sent.
type ErrorFormat struct{ formatter handler.ErrorFormatter }

// FormatErrors makes formatter rewrite what errors become in env.
func FormatErrors(formatter handler.ErrorFormatter, env *exchange.Env) *ErrorFormat {
	f := &ErrorFormat{formatter}
	env.FormatError = func(req *exchange.Request, res exchange.Response) exchange.Response {
		return exchange.Response(f.rewrite((*handler.Request)(req), handler.Response(res)))
	}
	return f
}

// Process rewrites a problem document that next returns.
func (f *ErrorFormat) Process(req *handler.Request, next handler.Handler) (handler.Response, error) {
	res, err := next.Handle(req)
	if err == nil && res.Status() >= http.StatusBadRequest {
		res = f.rewrite(req, res)
	}
	return res, err
}

func (f *ErrorFormat) rewrite(req *handler.Request, problem handler.Response) handler.Response {
	value, _ := exchange.Response(problem).Value()
	if exit, ok := value.(exchange.Finished); ok {
		value = exit.Value
	}
	public, _ := value.(*handler.Error)
	if public == nil || problem.Header("Content-Type") != "application/problem+json" {
		return problem
	}
	shown := *public // the problem may be shared between requests
	shown.Status = problem.Status()
	res, ok := f.call(req, &shown)
	if !ok {
		return problem
	}
	for name, values := range problem.Headers() {
		describesBody := name == "Content-Type" || name == "Content-Length" || name == "Content-Encoding" || name == "Etag"
		if !describesBody && (res.Header(name) == "" || name == "Set-Cookie" || name == "Vary") {
			for _, value := range values {
				res = res.WithAddedHeader(name, value)
			}
		}
	}
	if res.Kind() == handler.Buffered {
		res = res.WithBody(res.Body()) // with no value, it is finished: no envelope wraps it
	}
	return res
}

// call reports false if the formatter declines, or fails.
func (f *ErrorFormat) call(req *handler.Request, e *handler.Error) (res handler.Response, ok bool) {
	defer func() {
		if v := recover(); v != nil {
			chain.LogFailure(chain.ExchangeOf(req), "the error formatter panicked", chain.Recovered(req, v))
		}
	}()
	res = f.formatter.FormatError(req, e)
	if err := exchange.Response(res).Err(); err != nil {
		chain.LogFailure(chain.ExchangeOf(req), "the error formatter failed", err)
		return res, false
	}
	return res, res.Status() != http.StatusOK || res.Body() != "" || res.Kind() != handler.Buffered || len(res.Headers()) > 0
}
