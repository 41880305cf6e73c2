package proxy

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"log"
	"maps"
	"net/http"
	"net/http/httputil"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"

	"github.com/shallot/shallot/handler"
)

// trip is one request's way to the upstream and back.
type trip struct {
	proxy *Proxy
	req   *handler.Request

	errorLog log.Logger // for ReverseProxy

	upload   *upload     // nil if the request has no body
	download *download   // nil until the upstream answers
	prefix   string      // the start of the public path that the upstream doesn't see
	header   http.Header // the response's
	around   http.Header // what net/http middleware had put in header
	tunnel   io.Closer   // the upstream's connection, after a 101

	failure  atomic.Pointer[error] // carried out of ReverseProxy, which would rather write it
	answered atomic.Bool           // Handle has returned, so it is too late for a 502
}

func (t *trip) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	defer t.finish()
	if t.header = w.Header(); len(t.header) > 0 {
		t.around = maps.Clone(t.header)
	}
	if r.ContentLength != 0 && r.Body != nil {
		ctx, cancel := context.WithCancelCause(r.Context())
		defer cancel(nil)
		t.upload = newUpload(ctx, cancel, r, t.proxy.Timeout)
		r = r.WithContext(ctx)
	}
	if r.Header["Expect"] != nil {
		w = withoutContinue{w}
	}
	t.errorLog.SetOutput((*tripLog)(t))
	reverse := httputil.ReverseProxy{
		Rewrite:        t.rewrite,
		Transport:      t.proxy.upstream,
		ModifyResponse: t.receive,
		ErrorHandler:   t.fail,
		ErrorLog:       &t.errorLog,
		BufferPool:     copyBuffers,
	}
	reverse.ServeHTTP(w, r)
}

// rewrite makes the upstream's request.
func (t *trip) rewrite(r *httputil.ProxyRequest) {
	stripped := t.proxy.aim(r)
	keepLayersHeaders(r, t.req)
	offerUpgrade(r)
	setForwarded(r, t.req)
	t.prefix = setForwardedPrefix(r, t.req, stripped)
	if t.proxy.Via != "" {
		addVia(r, t.proxy.Via)
	}
	if hops, limited := hopsLeft(r.In); limited {
		r.Out.Header.Set("Max-Forwards", strconv.FormatUint(hops-1, 10))
	}
	if t.upload != nil {
		t.upload.attach(r.Out)
	}
}

// receive prepares the upstream's response for the client.
func (t *trip) receive(res *http.Response) error {
	if t.upload != nil {
		t.upload.answered.Store(true)
	}
	if t.download = t.watch(res); res.StatusCode == http.StatusSwitchingProtocols {
		t.tunnel = res.Body
	}
	maps.Copy(t.header, t.around)  // ReverseProxy clears the headers after a 1xx
	t.header["Content-Type"] = nil // if the upstream names none, none is guessed
	if len(res.Trailer) > 0 && t.req.HTTP().ProtoMajor == 1 {
		res.Header.Del("Content-Length") // only a chunked body has trailers
	}
	t.mapAddresses(res)
	return nil
}

func (t *trip) fail(_ http.ResponseWriter, r *http.Request, err error) {
	if cause := context.Cause(r.Context()); errors.Is(cause, errStalled) {
		err = cause
	}
	t.failure.Store(&err)
}

// finish turns an abort into a failure while nothing has been sent.
func (t *trip) finish() {
	if t.tunnel != nil {
		_ = t.tunnel.Close() // ReverseProxy leaves open one that it refuses
	}
	v := recover()
	if err, ok := v.(error); ok && errors.Is(err, http.ErrAbortHandler) {
		cause := t.download.failure()
		if !t.answered.Load() {
			t.failure.Store(new(cmp.Or(cause, errCutShort)))
			return
		} else if cause != nil {
			v = fmt.Errorf("%w: %w", err, cause)
		}
	}
	if v != nil {
		panic(v)
	}
}

// blame tells the client's failures from the upstream's, which the transport
// reports alike.
func (t *trip) blame(err error) error {
	left := t.req.Context().Err()
	unread := t.upload.failure(t.req.Original().Context())
	_, tooLarge := errors.AsType[*http.MaxBytesError](unread)
	if tooLarge || isTimeout(unread) || unread != nil && left == nil {
		return handler.BodyError(unread)
	}
	switch err = cmp.Or(left, err); {
	case errors.Is(err, context.Canceled):
		return err
	case isTimeout(err):
		return &handler.Error{Status: http.StatusGatewayTimeout, Message: "the upstream server took too long", Err: err}
	}
	return &handler.Error{Status: http.StatusBadGateway, Message: "the upstream server failed", Err: err}
}

// tripLog logs what is written to it with the context of the trip's request.
type tripLog trip

func (t *tripLog) Write(line []byte) (int, error) {
	// A client that breaks off its upload ends the download too, which is no fault of the upstream's.
	if unread := t.upload.failure(context.Background()); unread == nil || !errors.Is(t.download.failure(), unread) {
		t.proxy.log.WarnContext(t.req.Context(), strings.TrimSuffix(string(line), "\n"))
	}
	return len(line), nil
}

// withoutContinue drops the upstream's 100 Continue. The server sends its own
// when the body is first read.
type withoutContinue struct{ http.ResponseWriter }

func (w withoutContinue) Unwrap() http.ResponseWriter { return w.ResponseWriter }

func (w withoutContinue) WriteHeader(status int) {
	if status != http.StatusContinue {
		w.ResponseWriter.WriteHeader(status)
	}
}

type copyBuffer = [64 << 10]byte

// bufferPool is an [httputil.BufferPool].
type bufferPool struct{ pool sync.Pool }

var copyBuffers = &bufferPool{sync.Pool{New: func() any { return new(copyBuffer) }}}

func (p *bufferPool) Get() []byte  { return p.pool.Get().(*copyBuffer)[:] }
func (p *bufferPool) Put(b []byte) { p.pool.Put((*copyBuffer)(b)) }
