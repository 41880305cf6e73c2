package middleware

import (
	"context"
	"errors"
	"io"
	"strings"
	"sync"

	"github.com/klauspost/compress/gzip"
	"github.com/klauspost/compress/zstd"

	"github.com/shallot/shallot/handler"
)

// zstdWindow bounds the memory of each open stream. HTTP allows up to 8 MiB.
const zstdWindow = 256 << 10

var errStreamEnded = errors.New("the response has been sent or dropped")

// coding is a content coding, with its idle encoders.
type coding struct {
	name string
	idle sync.Pool
}

type encoder interface {
	io.WriteCloser
	Flush() error
	Reset(io.Writer)
}

// tag returns the ETag of the encoded form, or "" if plain is not an ETag.
func (c *coding) tag(plain string) string {
	if start, ok := strings.CutSuffix(plain, `"`); ok {
		return start + "-" + c.name + `"`
	}
	return ""
}

// encode returns plain with an encoded body, and the same headers.
func (c *coding) encode(plain handler.Response) (handler.Response, error) {
	if plain.Kind() == handler.Buffered {
		var body strings.Builder
		err := c.through(&body, func(e encoder) error {
			_, err := io.WriteString(e, plain.Body())
			return err
		})
		return plain.WithBody(body.String()), err
	}
	return plain.WithStream(func(ctx context.Context, w handler.StreamWriter) error {
		return c.through(w, func(e encoder) error {
			stream := &encodedStream{encoder: e, out: w}
			defer stream.detach()
			return plain.WriteBody(ctx, stream)
		})
	}), nil
}

// through lends write an encoder on w. If write fails the coding gets no end
// mark, so that the body can't pass for complete.
func (c *coding) through(w io.Writer, write func(encoder) error) error {
	e, err := c.take()
	if err != nil {
		return err
	}
	e.Reset(w)
	if err = write(e); err == nil {
		err = e.Close()
	}
	e.Reset(io.Discard)
	c.idle.Put(e)
	return err
}

func (c *coding) take() (encoder, error) {
	if e, ok := c.idle.Get().(encoder); ok {
		return e, nil
	}
	if c.name == "gzip" {
		return gzip.NewWriter(nil), nil
	}
	return zstd.NewWriter(nil, zstd.WithEncoderConcurrency(1), zstd.WithWindowSize(zstdWindow), zstd.WithZeroFrames(true))
}

// encodedStream is what a stream's function writes to. It is detached at the
// end, so that a writer kept too long can't reach another response's encoder.
type encodedStream struct {
	mu      sync.Mutex
	encoder encoder
	out     handler.StreamWriter
}

func (s *encodedStream) Write(p []byte) (int, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.encoder == nil {
		return 0, errStreamEnded
	}
	return s.encoder.Write(p)
}

func (s *encodedStream) Flush() error {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.encoder == nil {
		return errStreamEnded
	}
	if err := s.encoder.Flush(); err != nil {
		return err
	}
	return s.out.Flush()
}

func (s *encodedStream) detach() {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.encoder = nil
}
