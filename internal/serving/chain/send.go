package chain

import (
	"context"
	"errors"
	"fmt"
	"net"
	"net/http"
	"strconv"

	"github.com/shallot/shallot/handler"
	"github.com/shallot/shallot/internal/serving/exchange"
)

// autoLength is the largest body whose Content-Length net/http sets by itself.
const autoLength = 2048

// Run takes an exchange through chain, sends the response and completes it.
func Run(x *exchange.Exchange, chain *Link) {
	returned := false
	defer func() {
		if !returned {
			LogFailure(x, "response aborted", exchange.ErrGoexit)
			x.Finish(exchange.Result{Err: exchange.ErrGoexit})
		}
	}()
	res, err := chain.Handle((*handler.Request)(x.First()))
	returned = true
	r := exchange.Response(res)
	status := r.Status()
	if err != nil || !r.Ordinary() || len(r.Text()) > autoLength ||
		status < 200 || status > 999 || status == http.StatusNotModified || x.First().HTTP().Method == http.MethodHead || r.Edited("Content-Length") {
		send(x, res, err)
		return
	}
	size := 0
	if allowsBody(status) {
		size = len(r.Text())
	}
	w := x.FinishPlain(r, uint16(status), uint16(size))
	if w == nil {
		send(x, res, nil)
		return
	}
	w.WriteHeader(status)
	if size > 0 {
		_, _ = w.Write(r.Bytes()) // it only fills net/http's buffer
	}
}

func send(x *exchange.Exchange, res handler.Response, err error) {
	result, returned := exchange.Result{}, false
	defer func() {
		if !returned && result.Err == nil {
			result.Err = exchange.ErrGoexit
			LogFailure(x, "response aborted", result.Err)
		}
		x.Finish(result)
	}()

	res, result.Err = final(x, res, err)
	if errors.Is(result.Err, http.ErrAbortHandler) {
		panic(http.ErrAbortHandler)
	}
	x.SendHeaders(exchange.Response(res))
	if res.Status() == http.StatusNotModified { // over HTTP/2, net/http would send them
		for _, name := range []string{"Content-Type", "Content-Length"} {
			delete(x.Writer().Header(), name)
		}
	}
	out := output{x: x, w: x.Writer(), r: x.First().HTTP()}
	err = out.write(res)
	returned = true
	result.Status, result.Size = out.status, out.size
	if err == nil {
		return
	}
	result.Err = errors.Join(result.Err, err)
	if res.Kind() != handler.Buffered {
		out.logBroken(err)
		panic(http.ErrAbortHandler)
	}
}

// final returns the response to send, and the failure that it answers.
func final(x *exchange.Exchange, res handler.Response, err error) (handler.Response, error) {
	req := (*handler.Request)(x.First())
	aborted, exit := x.Interrupted()
	switch {
	case aborted:
		return res, http.ErrAbortHandler
	case exit != nil:
		res, err = req.ErrorResponse(exit), nil
	case err != nil:
		res = req.ErrorResponse(err)
	}
	if carrier, ok := err.(*exchange.Carrier); ok { //nolint:errorlint // Only our own outermost wrapper is removed.
		err = carrier.Err
	}
	if broken := unsendable(res); broken != nil {
		if res, err = req.ErrorResponse(broken), broken; unsendable(res) != nil {
			res = handler.Problem(http.StatusInternalServerError, "")
		}
	}
	return res, err
}

func unsendable(res handler.Response) error {
	if status := res.Status(); (status < 200 || status > 999) && status != http.StatusSwitchingProtocols {
		return fmt.Errorf("%d is not the status of a final response", status)
	}
	return exchange.Response(res).Err()
}

func allowsBody(status int) bool {
	return status >= 200 && status != http.StatusNoContent && status != http.StatusNotModified
}

// output writes one response, whose headers are already in w.
type output struct {
	x      *exchange.Exchange
	w      http.ResponseWriter
	r      *http.Request
	behind *capture // what w wraps, unless w is the client's

	status   int
	size     int64
	failed   bool // a write to w went wrong
	hijacked net.Conn
}

func (o *output) write(res handler.Response) (err error) {
	stream := exchange.Response(res).Stream()
	if stream == nil {
		return o.writeBuffered(exchange.Response(res))
	}
	// A stream has the innermost layer's values, but outlives that layer's context.
	req := (*handler.Request)(o.x.First().Last())
	ctx, cancel := context.WithCancel(context.WithoutCancel(req.Context()))
	defer cancel()
	defer context.AfterFunc(o.r.Context(), cancel)()
	defer func() {
		(*exchange.Request)(req).Leave()
		switch v := recover().(type) {
		case nil:
		case relayed:
			err = v.err
		default:
			err = Recovered(req, v)
		}
		if err != nil && o.hijacked != nil {
			_ = o.hijacked.Close() // net/http no longer would
		}
	}()
	if stream.Upgrade != nil {
		defer context.AfterFunc(o.x.Route().Env.Draining, cancel)()
		r := toHTTP(ctx, req)
		defer (*exchange.Request)(req.WithHTTP(r)).Leave()
		o.upgrade(stream.Upgrade, r)
		return nil
	}
	return o.writeStream(ctx, res.Status(), stream)
}

func (o *output) writeBuffered(res exchange.Response) error {
	o.status = res.Status()
	head, header := o.r.Method == http.MethodHead, o.w.Header()
	// The answer to HEAD may state the length of a body that it doesn't hold. And
	// net/http middleware that changes a body may not expect a length at all.
	if allowsBody(o.status) && (!head || res.Text() != "") && (o.behind == nil || header["Content-Length"] != nil) {
		header.Set("Content-Length", strconv.Itoa(len(res.Text())))
	}
	o.w.WriteHeader(o.status)
	if res.Text() != "" && allowsBody(o.status) && (!head || o.behind != nil) {
		if _, err := o.Write(res.Bytes()); err != nil {
			return err
		}
	}
	return o.flushIfObserved()
}

// flushIfObserved keeps completion callbacks from holding up the last bytes.
func (o *output) flushIfObserved() error {
	// gRPC's status among the headers counts only if they end the stream.
	if o.behind != nil || !o.x.Observed() || o.w.Header()["Grpc-Status"] != nil {
		return nil
	}
	// Over HTTP/2 the headers end the answer to HEAD, and Flush reports that end.
	if err := o.Flush(); o.r.Method != http.MethodHead {
		return err
	}
	return nil
}

// logBroken reports a body that failed through no fault of the client's.
func (o *output) logBroken(err error) {
	if o.failed || o.r.Context().Err() != nil || errors.Is(err, http.ErrAbortHandler) {
		return
	}
	LogFailure(o.x, "response aborted", err, "method", o.r.Method, "path", o.r.URL.Path)
}

// LogFailure logs an error that no caller can be given, with its stack if it is a panic.
func LogFailure(x *exchange.Exchange, message string, err error, attrs ...any) {
	attrs = append(attrs, "error", err)
	if panicked, ok := errors.AsType[*handler.PanicError](err); ok {
		attrs = append(attrs, "stack", string(panicked.Stack))
	}
	x.Route().Env.Logger().Error(message, attrs...)
}
