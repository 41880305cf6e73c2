package rpc

import (
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"slices"
	"strconv"
	"strings"
)

// code is one of the status codes that the protocols share.
type code int

const (
	success code = iota
	canceled
	unknown
	invalidArgument
	deadlineExceeded
	notFound
	alreadyExists
	permissionDenied
	resourceExhausted
	failedPrecondition
	aborted
	outOfRange
	unimplemented
	internal
	unavailable
	dataLoss
	unauthenticated
)

type spelling struct {
	name, connect string
	http          int // of a unary Connect call
}

var spellings = []spelling{
	success:            {"OK", "", 200},
	canceled:           {"Canceled", "canceled", 499},
	unknown:            {"Unknown", "unknown", 500},
	invalidArgument:    {"InvalidArgument", "invalid_argument", 400},
	deadlineExceeded:   {"DeadlineExceeded", "deadline_exceeded", 504},
	notFound:           {"NotFound", "not_found", 404},
	alreadyExists:      {"AlreadyExists", "already_exists", 409},
	permissionDenied:   {"PermissionDenied", "permission_denied", 403},
	resourceExhausted:  {"ResourceExhausted", "resource_exhausted", 429},
	failedPrecondition: {"FailedPrecondition", "failed_precondition", 400},
	aborted:            {"Aborted", "aborted", 409},
	outOfRange:         {"OutOfRange", "out_of_range", 400},
	unimplemented:      {"Unimplemented", "unimplemented", 501},
	internal:           {"Internal", "internal", 500},
	unavailable:        {"Unavailable", "unavailable", 503},
	dataLoss:           {"DataLoss", "data_loss", 500},
	unauthenticated:    {"Unauthenticated", "unauthenticated", 401},
}

// codeOf returns the code that means what an HTTP status does.
func codeOf(status int) code {
	switch status {
	case 400, 415, 422:
		return invalidArgument
	case 401:
		return unauthenticated
	case 403:
		return permissionDenied
	case 404, 410:
		return notFound
	case 405, 501, 505:
		return unimplemented
	case 408, 504:
		return deadlineExceeded
	case 409:
		return aborted
	case 412, 428:
		return failedPrecondition
	case 413, 429, 431, 507:
		return resourceExhausted
	case 416:
		return outOfRange
	case 499:
		return canceled
	case 500:
		return internal
	case 502, 503:
		return unavailable
	}
	return unknown
}

// streamError has the fields of net/http's error for an HTTP/2 stream that was
// reset, which is how errors.As gets at that.
type streamError struct {
	StreamID uint32
	Code     uint32
	Cause    error
}

func (streamError) Error() string { return "the stream was reset" }

// resetCode returns what gRPC makes of it if err is a reset stream.
func resetCode(err error) (_ code, ok bool) {
	const refusedStream, cancel, enhanceYourCalm, inadequateSecurity = 0x7, 0x8, 0xb, 0xc
	reset, ok := errors.AsType[streamError](err)
	switch reset.Code {
	case refusedStream:
		return unavailable, ok
	case cancel:
		return canceled, ok
	case enhanceYourCalm:
		return resourceExhausted, ok
	case inadequateSecurity:
		return permissionDenied, ok
	}
	return internal, ok
}

// status is how a call ended.
type status struct {
	code    code
	message string
}

// grpcStatus reads gRPC's headers or trailers, and returns nil if they have no status.
func grpcStatus(h http.Header) *status {
	if h.Get("Grpc-Status") == "" {
		return nil
	}
	n, err := strconv.Atoi(h.Get("Grpc-Status"))
	if err != nil || n < 0 || n >= len(spellings) {
		n = int(unknown)
	}
	s := &status{code(n), h.Get("Grpc-Message")}
	if decoded, err := url.PathUnescape(s.message); err == nil {
		s.message = decoded
	}
	return s
}

func (s status) grpcHeader() http.Header {
	var message strings.Builder
	for _, b := range []byte(s.message) {
		if b < ' ' || b > '~' || b == '%' {
			fmt.Fprintf(&message, "%%%02X", b)
		} else {
			message.WriteByte(b)
		}
	}
	return http.Header{"Grpc-Status": {strconv.Itoa(int(s.code))}, "Grpc-Message": {strings.TrimSpace(message.String())}}
}

// webStatus reads the message of gRPC-Web's last frame.
func webStatus(message []byte) *status {
	h := http.Header{}
	for line := range strings.Lines(string(message)) {
		name, value, _ := strings.Cut(line, ":")
		h.Set(name, strings.TrimSpace(value))
	}
	return grpcStatus(h)
}

func (s status) webFrame() []byte {
	h := s.grpcHeader()
	return frame(webTrailers, fmt.Appendf(nil, "grpc-status: %s\r\ngrpc-message: %s\r\n", h.Get("Grpc-Status"), h.Get("Grpc-Message")))
}

type connectError struct {
	Code    string `json:"code"`
	Message string `json:"message,omitempty"`
}

type connectEnd struct {
	Error *connectError `json:"error"`
}

// connectStatus reads the body of a failed unary call, and returns nil if it is no such thing.
func connectStatus(body []byte) *status {
	var e connectError
	if json.Unmarshal(body, &e) != nil {
		return nil
	}
	return e.status()
}

func (e connectError) status() *status {
	if i := slices.IndexFunc(spellings, func(s spelling) bool { return s.connect == e.Code }); i > 0 {
		return &status{code(i), e.Message}
	}
	return nil
}

// connectEndStatus reads the message of a Connect stream's last frame.
func connectEndStatus(message []byte) *status {
	var end connectEnd
	switch {
	case json.Unmarshal(message, &end) != nil:
		return nil
	case end.Error == nil:
		return &status{code: success}
	}
	return end.Error.status()
}

func (s status) connectBody() []byte {
	body, _ := json.Marshal(connectError{spellings[s.code].connect, s.message}) // strings always encode
	return body
}

func (s status) connectFrame() []byte {
	return frame(endOfStream, fmt.Appendf(nil, `{"error":%s}`, s.connectBody()))
}
