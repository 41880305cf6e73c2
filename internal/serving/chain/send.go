package chain

import (
	"cmp"
	"errors"
	"fmt"
	"net/http"
	"strconv"

	"github.com/shallot/shallot/handler"
	"github.com/shallot/shallot/internal/serving/exchange"
)

// Run takes an exchange through its chain, sends the response and completes it.
func Run(x *exchange.Exchange, first *Link) {
	if first.Outermost != nil {
		first.Outermost(x, first.Next)
	} else {
		Respond(x, first)
	}
}

// Respond sends what h answers, which must not panic, and completes the exchange.
func Respond(x *exchange.Exchange, h handler.Handler) {
	var sent exchange.Result
	returned := false
	defer func() {
		if !returned && sent.Err == nil {
			sent.Err = exchange.ErrGoexit
			LogFailure(x, "response aborted", sent.Err)
		}
		x.Finish(sent)
	}()

	res, err := h.Handle((*handler.Request)(x.First()))
	if err != nil || x.Watched() || !isFinal(res.Status()) {
		if res, sent.Err = answer(x, res, err); errors.Is(sent.Err, http.ErrAbortHandler) {
			panic(http.ErrAbortHandler)
		}
	}
	x.ResumeWriteTimeout(exchange.Response(res))
	if call := x.Route.Call; call != nil {
		res = handler.Response(call.Answer(x.First(), exchange.Response(res), sent.Err))
	}
	w, header := x.StartSending(exchange.Response(res))
	out := Output{Exchange: x, Writer: w, Header: header, Request: x.First().HTTP(), Client: true}
	if sent.Status, sent.Size, err = out.Send(res); err != nil {
		if sent.Err = errors.Join(sent.Err, err); res.Kind() != handler.Buffered {
			panic(http.ErrAbortHandler) // so that the client can't take the body for complete
		}
	}
	returned = true
}

// answer returns the response to a request that may have failed or exited, and
// the failure that it answers.
func answer(x *exchange.Exchange, res handler.Response, err error) (handler.Response, error) {
	req := (*handler.Request)(x.First())
	aborted, exit := x.Interrupted()
	if aborted {
		return res, http.ErrAbortHandler
	}
	if err = cmp.Or(exit, err); err != nil {
		res = req.ErrorResponse(err)
	}
	if carrier, ok := err.(*exchange.Carrier); ok { //nolint:errorlint // Only our own outermost wrapper is removed.
		err = carrier.Err
	}
	if broken := Unsendable(res); broken != nil {
		if res, err = req.ErrorResponse(broken), broken; Unsendable(res) != nil {
			res = handler.Problem(http.StatusInternalServerError, "")
		}
	}
	return res, err
}

// Unsendable returns what keeps res from being sent, or nil.
func Unsendable(res handler.Response) error {
	if !isFinal(res.Status()) {
		return fmt.Errorf("%d is not the status of a final response", res.Status())
	}
	return exchange.Response(res).Err()
}

func isFinal(status int) bool {
	return status >= 200 && status <= 999 || status == http.StatusSwitchingProtocols
}

// Informational reports whether status is a 1xx that another response follows.
func Informational(status int) bool { return status >= 100 && status < 200 && !isFinal(status) }

// AllowsBody reports whether a response with this status has a body.
func AllowsBody(status int) bool {
	return status >= 200 && status != http.StatusNoContent && status != http.StatusNotModified
}

// Output is where one response goes: to the client, or to net/http code that
// has called a chain.
type Output struct {
	Exchange *exchange.Exchange
	Writer   http.ResponseWriter
	Header   http.Header // the writer's, with the response's headers in it
	Request  *http.Request
	Client   bool
}

// autoLength is the largest body whose Content-Length net/http sets by itself.
const autoLength = 2048

// Send writes the status and the body of res, and returns what was sent.
func (o *Output) Send(res handler.Response) (status int, size int64, err error) {
	status = res.Status()
	if o.Client && status == http.StatusNotModified { // over HTTP/2, net/http would send them
		delete(o.Header, "Content-Type")
		delete(o.Header, "Content-Length")
	}
	if body := exchange.Response(res).Stream(); body != nil {
		s := &BodyWriter{out: *o}
		err = s.stream(status, body)
		return s.status, s.size, err
	}

	hangUp := o.Request.ContentLength != 0 && o.hangsUp()
	text, head, flush := res.Body(), o.Request.Method == http.MethodHead, hangUp || o.flushesEarly()
	// The answer to HEAD may state the length of a body that it doesn't hold. And
	// net/http middleware that changes a body may not expect a length at all.
	needsLength := o.Client && (len(text) > autoLength || head || flush) || o.Header["Content-Length"] != nil
	if needsLength && AllowsBody(status) && (!head || text != "") {
		o.Header["Content-Length"] = []string{strconv.Itoa(len(text))}
	}
	o.Writer.WriteHeader(status)
	n := 0
	if text != "" && AllowsBody(status) && (!head || !o.Client) {
		n, err = o.Writer.Write(exchange.Bytes(text))
	}
	if err == nil && flush {
		// Over HTTP/2 the headers end the answer to HEAD, and Flush reports that end.
		if err = o.flush(); head {
			err = nil
		}
	}
	if hangUp {
		giveUpBody(o.Writer, o.Request.Body)
	}
	return status, int64(n), err
}

// flushesEarly reports whether completion callbacks would hold up the last bytes.
// gRPC's status among the headers has to wait: it counts only if they end the stream.
func (o *Output) flushesEarly() bool {
	return o.Client && o.Exchange.Observed() && o.Header["Grpc-Status"] == nil
}

// hangsUp reports whether the response ends an HTTP/1 connection.
func (o *Output) hangsUp() bool {
	r := o.Request
	return o.Client && r.ProtoMajor == 1 && r.Body != nil && o.Header.Get("Connection") == "close"
}

func (o *Output) flush() error {
	if err := http.NewResponseController(o.Writer).Flush(); !errors.Is(err, http.ErrNotSupported) {
		return err
	}
	return nil
}
