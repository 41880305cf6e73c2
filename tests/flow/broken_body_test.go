package flow_test

import (
	"errors"
	"io"
	"net/http"
	"net/http/httptest"
	"os"
	"testing"
	"testing/iotest"

	"github.com/stretchr/testify/assert"

	"github.com/shallot/shallot/handler"
	"github.com/shallot/shallot/pipeline"
)

func TestReadBodyBlamesTheClientForABrokenBody(t *testing.T) {
	for cause, status := range map[error]int{
		io.ErrUnexpectedEOF:                        400,
		errors.New("invalid byte in chunk length"): 400,
		os.ErrDeadlineExceeded:                     408,
		&http.MaxBytesError{}:                      413,
		handler.NewError(415, "not gzip"):          415,
		http.ErrBodyReadAfterClose:                 500,
		&os.PathError{Err: os.ErrNotExist}:         500,
	} {
		w := httptest.NewRecorder()
		pipeline.ToHandler(handler.Func(func(req *handler.Request) (handler.Response, error) {
			_, err := req.ReadBody(10)
			assert.ErrorIs(t, err, cause)
			return handler.Response{}, err
		})).ServeHTTP(w, httptest.NewRequest("POST", "/", iotest.ErrReader(cause)))
		assert.Equal(t, status, w.Code, cause)
	}
}
