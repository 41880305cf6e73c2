package pipeline

import (
	"compress/gzip"
	"context"
	"errors"
	"io"
	"net/http"
	"runtime/debug"
	"strings"

	"github.com/shallot/shallot/handler"
	"github.com/shallot/shallot/internal/serving/exchange"
)

// surround returns res with the text that hooks have written around its body.
func surround(before string, res handler.Response, after string) (handler.Response, error) {
	status := res.Status()
	if before+after == "" || res.Kind() == handler.Upgraded ||
		status == http.StatusNoContent || status == http.StatusPartialContent || status == http.StatusNotModified {
		return res, nil
	}
	res = res.Decoded()
	if coding := strings.Join(exchange.Response(res).Values("Content-Encoding"), ", "); strings.EqualFold(coding, "gzip") {
		res = res.WithStream(gunzip(res)).WithoutHeader("Content-Encoding")
	} else if coding != "" && !strings.EqualFold(coding, "identity") {
		return res, errors.New("a hook can't add text to a body that is encoded with " + coding)
	}
	if res.Header("Content-Type") == "" {
		res = res.WithHeader("Content-Type", "text/plain; charset=utf-8")
	}
	for _, stale := range []string{"Etag", "Accept-Ranges"} {
		if res.Header(stale) != "" {
			res = res.WithoutHeader(stale)
		}
	}
	if res.Kind() == handler.Buffered {
		return res.WithBody(before + res.Body() + after), nil
	}
	return res.WithStream(func(ctx context.Context, w handler.StreamWriter) error {
		if _, err := io.WriteString(w, before); err != nil {
			return err
		}
		if err := res.WriteBody(ctx, w); err != nil {
			return err
		}
		_, err := io.WriteString(w, after)
		return err
	}), nil
}

// gunzip decodes a body that a net/http middleware or an upstream has compressed.
func gunzip(res handler.Response) handler.StreamFunc {
	return func(ctx context.Context, w handler.StreamWriter) error {
		ctx, cancel := context.WithCancel(ctx)
		from, to := io.Pipe()
		written := make(chan struct{})
		go func() {
			defer close(written)
			err := exchange.ErrGoexit
			defer func() {
				if v := recover(); v != nil {
					err = &handler.PanicError{Value: v, Stack: debug.Stack()}
				}
				to.CloseWithError(err)
			}()
			err = res.WriteBody(ctx, unbuffered{to})
		}()
		defer func() {
			cancel()
			_ = from.Close()
			<-written
		}()
		plain, err := gzip.NewReader(from)
		if errors.Is(err, io.EOF) {
			return nil // there is no body at all
		} else if err != nil {
			return err
		}
		return handler.Reader(0, "", plain).WriteBody(ctx, w)
	}
}

type unbuffered struct{ io.Writer }

func (unbuffered) Flush() error { return nil }
