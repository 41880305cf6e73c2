package chain

import (
	"errors"
	"io"
	"net/http"
	"strings"
	"time"

	"github.com/shallot/shallot/internal/serving/exchange"
)

// A stream may leave this much of the request's body unread, and the client may
// take this long to send it, before the connection is given up.
const (
	leftoverSize = 256 << 10
	leftoverTime = 250 * time.Millisecond
)

// startDuplex lets a stream read the request's body over HTTP/1, where net/http
// would discard that body with the response's first byte.
func startDuplex(w http.ResponseWriter, r *http.Request) bool {
	return r.ProtoMajor == 1 && r.ContentLength != 0 && r.Body != nil && http.NewResponseController(w).EnableFullDuplex() == nil
}

// endDuplex deals with what the stream has left of the request's body. net/http
// would panic over it, or read what follows a broken chunk as the next request.
func endDuplex(w http.ResponseWriter, r *http.Request) {
	control := http.NewResponseController(w)
	_ = control.Flush()
	// A response that closes says so because something may still be reading, as in a proxy.
	if w.Header().Get("Connection") == "close" || !drain(control, r.Body) {
		closeAfterResponse(w)
		if control.SetReadDeadline(time.Now()) == nil {
			_ = r.Body.Close() // net/http would lift that deadline to wait for the rest
		}
	}
}

// drain reports whether the body came to its end soon enough.
func drain(control *http.ResponseController, body io.Reader) bool {
	late := time.AfterFunc(leftoverTime, func() { _ = control.SetReadDeadline(time.Now()) })
	_, err := io.CopyN(io.Discard, body, leftoverSize)
	return late.Stop() && (errors.Is(err, io.EOF) || errors.Is(err, http.ErrBodyReadAfterClose))
}

// giveUpBody closes a request's body, for the rest of which net/http would wait
// without end, even on a connection that it is about to close.
func giveUpBody(w http.ResponseWriter, body io.Closer) {
	if http.NewResponseController(w).SetReadDeadline(time.Now().Add(leftoverTime)) == nil && body.Close() != nil {
		closeAfterResponse(w)
	}
}

// closeAfterResponse uses the only way to end a connection cleanly once the
// headers have gone: a MaxBytesReader that meets its limit.
func closeAfterResponse(w http.ResponseWriter) {
	for ; w != nil; w = exchange.InnerWriter(w) { // only net/http's own writer acts on it
		_, _ = http.MaxBytesReader(w, io.NopCloser(strings.NewReader("x")), 0).Read(make([]byte, 1))
	}
}

// awaitsContinue reports whether the client may be holding its body back.
func awaitsContinue(r *http.Request) bool {
	return r.ProtoMajor == 1 && r.ProtoMinor > 0 && r.ContentLength != 0 && strings.EqualFold(r.Header.Get("Expect"), "100-continue")
}
