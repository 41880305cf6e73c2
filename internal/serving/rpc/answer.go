package rpc

import (
	"cmp"
	"context"
	"encoding/base64"
	"encoding/json"
	"errors"
	"net/http"
	"strings"

	"github.com/shallot/shallot/handler"
	"github.com/shallot/shallot/internal/serving/exchange"
)

// maxMessage keeps a refusal's text within what clients take in a header.
const maxMessage = 1024

// Answer returns the response to send in place of res, which answers err if
// that isn't nil. A server's own response passes, and a refusal is reworded in
// the client's protocol.
func (c *Call) Answer(req *exchange.Request, res exchange.Response, err error) exchange.Response {
	return exchange.Response(c.answer((*handler.Request)(req), handler.Response(res), err))
}

func (c *Call) answer(req *handler.Request, res handler.Response, err error) handler.Response {
	c.setDeadline((*http.ResponseController).SetWriteDeadline, c.writeTimeout, true)
	plain := handler.Response(exchange.Response(res).Decoded())
	switch {
	case c.protocol == connectUnary:
		if own := unaryStatus(plain, err); own != nil {
			c.ended.Store(own)
			return res
		}
	case res.Status() == http.StatusOK && Framed(res.Header("Content-Type")):
		return c.watch(res)
	case res.Status() < http.StatusBadRequest && err == nil:
		return res
	}
	s := refusal(req, plain, err)
	c.ended.Store(&s)
	return c.word(s, plain)
}

// unaryStatus returns the status of a Connect server's own response, or nil for a refusal.
func unaryStatus(res handler.Response, err error) *status {
	switch n := res.Status(); {
	case err != nil:
		return nil
	case n < http.StatusBadRequest:
		return &status{code: success}
	case n == http.StatusMethodNotAllowed, n == http.StatusUnsupportedMediaType: // the protocol has these as they are
		return &status{code: codeOf(n)}
	case mediaType(res.Header("Content-Type")) != "application/json":
		return nil
	case res.Kind() != handler.Buffered || res.Header("Content-Encoding") != "":
		return &status{code: codeOf(n)}
	}
	return connectStatus([]byte(res.Body()))
}

// refusal returns what a response that knows nothing of RPC means.
func refusal(req *handler.Request, res handler.Response, err error) status {
	public, _ := errors.AsType[*handler.Error](err)
	if public == nil {
		public = &handler.Error{Status: http.StatusInternalServerError}
	}
	n := res.Status()
	if n < http.StatusBadRequest { // an error handler may answer 200
		n = public.Status
	}
	s := status{codeOf(n), cmp.Or(publicText(res), public.Message, http.StatusText(n))}
	switch {
	case n == http.StatusNotFound && (err == nil || !req.Route().Matched()):
		s.code = unimplemented
	case n == http.StatusServiceUnavailable && public.Err == context.DeadlineExceeded: //nolint:errorlint // A store that timed out is unavailable.
		s.code = deadlineExceeded
	}
	s.message = strings.ToValidUTF8(s.message[:min(len(s.message), maxMessage)], "")
	return s
}

// publicText returns the message in a text, a problem document or an envelope.
func publicText(res handler.Response) string {
	if mediaType(res.Header("Content-Type")) == "text/plain" && res.Header("Content-Encoding") == "" {
		return strings.TrimSpace(res.Body())
	}
	var document struct{ Detail, Message string }
	_ = json.Unmarshal([]byte(res.Body()), &document) // any other body has none
	return cmp.Or(document.Detail, document.Message)
}

// word returns res as a call that ends with s. Its other headers stay.
func (c *Call) word(s status, res handler.Response) handler.Response {
	res = res.WithBody("").WithStatus(http.StatusOK).WithHeader("Content-Type", c.contentType)
	for _, name := range []string{"Content-Length", "Content-Encoding", "Etag", "Trailer"} {
		res = res.WithoutHeader(name)
	}
	switch c.protocol {
	case connectUnary:
		return res.WithBody(string(s.connectBody())).WithStatus(spellings[s.code].http).WithHeader("Content-Type", "application/json")
	case connectStream:
		return res.WithBody(string(c.lastFrame(s)))
	}
	// gRPC and gRPC-Web put it in the headers of a response with no body.
	for name, values := range s.grpcHeader() {
		res = res.WithHeader(name, values[0])
	}
	return res
}

// lastFrame returns the end of a body that fails with s. gRPC has trailers instead.
func (c *Call) lastFrame(s status) []byte {
	switch c.protocol {
	case connectStream:
		return s.connectFrame()
	case grpcWeb:
		return s.webFrame()
	case grpcWebText:
		return base64.StdEncoding.AppendEncode(nil, s.webFrame())
	}
	return nil
}
