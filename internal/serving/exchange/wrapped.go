package exchange

import (
	"errors"
	"net/http"
)

// InnerWriter returns the writer that w wraps, or nil.
func InnerWriter(w http.ResponseWriter) http.ResponseWriter {
	if wrapper, ok := w.(interface{ Unwrap() http.ResponseWriter }); ok {
		return wrapper.Unwrap()
	}
	return nil
}

// CloseWrite half-closes conn, for a wrapper that would otherwise hide the method.
func CloseWrite(conn any) error {
	if half, ok := conn.(interface{ CloseWrite() error }); ok {
		return half.CloseWrite()
	}
	return errors.ErrUnsupported
}

// Adapted is a handler that was made from one of net/http.
type Adapted interface {
	Unwrap() http.Handler
}
