package rpc

import (
	"cmp"
	"context"
	"encoding/base64"
	"encoding/json"
	"errors"
	"net/http"
	"strings"
	"time"

	"github.com/shallot/shallot/handler"
	"github.com/shallot/shallot/internal/httptext"
	"github.com/shallot/shallot/internal/serving/exchange"
)

// maxMessage keeps a refusal's text within what clients take in a header.
const maxMessage = 1024

// trailerTime is how long a refusal waits for the trailers of the response that it rewords.
const trailerTime = 250 * time.Millisecond

// Answer returns the response to send in place of res, which answers err if
// that isn't nil. A server's own response passes, and a refusal is reworded in
// the client's protocol.
func (c *Call) Answer(req *exchange.Request, res exchange.Response, err error) exchange.Response {
	return exchange.Response(c.answer((*handler.Request)(req), handler.Response(res), err))
}

func (c *Call) answer(req *handler.Request, res handler.Response, err error) handler.Response {
	c.setDeadline((*http.ResponseController).SetWriteDeadline, c.writeTimeout, true)
	plain := res.Decoded()
	switch {
	case c.protocol == connectUnary:
		if own, ok := c.ownUnary(res, plain, err); ok {
			return own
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

// ownUnary notes the status of a Connect server's own response. It reports false for a refusal.
func (c *Call) ownUnary(res, plain handler.Response, err error) (_ handler.Response, ok bool) {
	s, coding := &status{code: unknown}, plain.Header("Content-Encoding")
	switch n := res.Status(); {
	case err != nil:
		return res, false
	case n == http.StatusOK || n == http.StatusNotModified:
		s.code = success
	case n < http.StatusBadRequest: // no Connect client takes it for a success
	case httptext.MediaType(res.Header("Content-Type")) != "application/json":
		return res, false
	case plain.Kind() == handler.Streamed:
		res = c.watchError(plain)
	case coding != "":
		s = cmp.Or(connectStatus(decompressed([]byte(plain.Body()), coding)), s)
	default:
		s = connectStatus([]byte(plain.Body()))
	}
	c.ended.Store(s)
	return res, s != nil
}

// refusal returns what a response that knows nothing of RPC means.
func refusal(req *handler.Request, res handler.Response, err error) status {
	public, _ := errors.AsType[*handler.Error](err)
	if public == nil {
		public = &handler.Error{Status: http.StatusInternalServerError}
	}
	if own := upstreamStatus(req, res); own != nil && own.code != success {
		return *own
	}
	n := res.Status()
	if n < http.StatusBadRequest { // an error handler may answer 200
		n = public.Status
	}
	s := status{codeOf(n), cmp.Or(publicText(res), public.Message, http.StatusText(n))}
	switch reset, wasReset := resetCode(err); {
	case wasReset:
		s.code = reset
	case n == http.StatusNotFound && (err == nil || !req.Route().Matched()):
		s.code = unimplemented
	case n == http.StatusServiceUnavailable && public.Err == context.DeadlineExceeded: //nolint:errorlint // A store that timed out is unavailable.
		s.code = deadlineExceeded
	}
	s.message = strings.ToValidUTF8(s.message[:min(len(s.message), maxMessage)], "")
	return s
}

// upstreamStatus returns the gRPC status that a response has beside its HTTP one, or nil.
func upstreamStatus(req *handler.Request, res handler.Response) *status {
	s, stream := grpcStatus(res.Headers()), exchange.Response(res).Stream()
	if s != nil || stream == nil || stream.Trailer == nil {
		return s
	}
	// The body is dropped anyway, and its trailers may be about to come.
	ctx, cancel := context.WithTimeout(req.Context(), trailerTime)
	defer cancel()
	_ = res.WriteBody(ctx, discarded{ctx})
	return grpcStatus(stream.Trailer())
}

// discarded takes a body until ctx is done.
type discarded struct{ ctx context.Context }

func (d discarded) Write(p []byte) (int, error) { return len(p), d.ctx.Err() }
func (d discarded) Flush() error                { return d.ctx.Err() }

// publicText returns the message in a text, a problem document or an envelope.
func publicText(res handler.Response) string {
	if httptext.MediaType(res.Header("Content-Type")) == "text/plain" && res.Header("Content-Encoding") == "" {
		return strings.TrimSpace(res.Body())
	}
	var document struct{ Detail, Message string }
	_ = json.Unmarshal([]byte(res.Body()), &document) // any other body has none
	return cmp.Or(document.Detail, document.Message)
}

// word returns res as a call that ends with s. Its other headers stay.
func (c *Call) word(s status, res handler.Response) handler.Response {
	unaryStatus := spellings[s.code].http
	switch n := res.Status(); { // the protocol has these as they are
	case n == http.StatusNotFound && s.code == unimplemented, n == http.StatusMethodNotAllowed, n == http.StatusUnsupportedMediaType:
		unaryStatus = n
	}
	res = res.WithBody("").WithStatus(http.StatusOK).WithHeader("Content-Type", c.contentType)
	for _, name := range []string{"Content-Length", "Content-Encoding", "Etag", "Trailer"} {
		res = res.WithoutHeader(name)
	}
	switch c.protocol {
	case connectUnary:
		return res.WithBody(string(s.connectBody())).WithStatus(unaryStatus).WithHeader("Content-Type", "application/json")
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
