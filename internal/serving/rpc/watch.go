package rpc

import (
	"bytes"
	"cmp"
	"compress/gzip"
	"context"
	"encoding/base64"
	"errors"
	"io"
	"maps"
	"net/http"
	"os"

	"github.com/shallot/shallot/handler"
	"github.com/shallot/shallot/internal/serving/exchange"
)

// maxLastFrame is as much of a last frame as is kept, to read the status in it.
const maxLastFrame = 64 << 10

// watch returns a server's own response, and notes its status as it is sent.
func (c *Call) watch(res handler.Response) handler.Response {
	if res.Header("Grpc-Status") != "" {
		c.ended.Store(grpcStatus(res.Headers()))
		return res
	}
	reply := &reply{call: c, text: framing(res.Header("Content-Type")) == grpcWebText}
	if res.Kind() != handler.Streamed {
		reply.scan([]byte(res.Body()))
		return res
	}
	watched := res.WithStream(func(ctx context.Context, w handler.StreamWriter) error {
		reply.StreamWriter = w
		return reply.end(res.WriteBody(ctx, reply))
	})
	stream := exchange.Response(watched).Stream()
	stream.Live = stream.Live || c.streams // so that the write timeout is for each write
	if own := stream.Trailer; c.protocol == grpc {
		stream.Trailer = func() http.Header { return c.trailers(own) }
	}
	return watched
}

// trailers returns the end of a gRPC response.
func (c *Call) trailers(own func() http.Header) http.Header {
	trailer := http.Header{}
	if own != nil {
		maps.Copy(trailer, own())
	}
	s := grpcStatus(trailer)
	if truer := cmp.Or(c.ended.Load(), c.unreadable.Load()); truer != nil && (s == nil || s.code != success) {
		s = truer
		delete(trailer, "Grpc-Status-Details-Bin")
		maps.Copy(trailer, s.grpcHeader())
	}
	c.ended.Store(s)
	return trailer
}

// reply follows a response's body to its last frame.
type reply struct {
	handler.StreamWriter
	call   *Call
	frames frames
	last   []byte

	text    bool   // it is in base64
	pending []byte // of a group of four characters
}

func (r *reply) Write(p []byte) (int, error) {
	r.scan(p)
	return r.StreamWriter.Write(p)
}

func (r *reply) scan(p []byte) {
	if r.text {
		p = r.decode(p)
	}
	for len(p) > 0 {
		n, message := r.frames.next(p)
		if p = p[n:]; r.frames.flags()&(endOfStream|webTrailers) == 0 || r.frames.size() > maxLastFrame {
			continue
		}
		if r.last = append(r.last, message...); r.frames.between() {
			r.call.ended.Store(cmp.Or(lastStatus(r.frames.flags(), r.last), &status{code: unknown}))
			r.last = nil
		}
	}
}

// decode goes group by group, since gRPC-Web may pad anywhere.
func (r *reply) decode(p []byte) (decoded []byte) {
	for r.pending = append(r.pending, p...); len(r.pending) >= 4; r.pending = r.pending[4:] {
		decoded, _ = base64.StdEncoding.AppendDecode(decoded, r.pending[:4])
	}
	return decoded
}

func lastStatus(flags byte, message []byte) *status {
	if flags&compressed != 0 {
		message = decompressed(message, "gzip")
	}
	if flags&webTrailers != 0 {
		return webStatus(message)
	}
	return connectEndStatus(message)
}

// decompressed returns nil for any coding but gzip.
func decompressed(data []byte, coding string) []byte {
	if coding == "" {
		return data
	}
	plain, err := gzip.NewReader(bytes.NewReader(data))
	if err != nil {
		return nil
	}
	data, _ = io.ReadAll(io.LimitReader(plain, maxLastFrame))
	return data
}

// watchError returns a unary Connect call's streamed error, and notes its status as it is sent.
func (c *Call) watchError(res handler.Response) handler.Response {
	return res.WithStream(func(ctx context.Context, w handler.StreamWriter) error {
		body := &keptStart{StreamWriter: w}
		err := res.WriteBody(ctx, body)
		if s := connectStatus(decompressed(body.start, res.Header("Content-Encoding"))); s != nil {
			c.ended.Store(s)
		}
		return err
	})
}

type keptStart struct {
	handler.StreamWriter
	start []byte
}

func (k *keptStart) Write(p []byte) (int, error) {
	k.start = append(k.start, p[:min(len(p), maxLastFrame-len(k.start))]...)
	return k.StreamWriter.Write(p)
}

// end gives a status to a body that was given up between two messages, as a
// proxied one is when the upstream goes or the request meets a limit.
func (r *reply) end(err error) error {
	c := r.call
	if !errors.Is(err, http.ErrAbortHandler) || !r.frames.between() || c.ended.Load() != nil || c.client.Err() != nil {
		return err
	}
	s := &status{unavailable, "the stream was cut short"}
	if reset, ok := resetCode(err); ok {
		s.code = reset
	} else if errors.Is(err, os.ErrDeadlineExceeded) {
		s.code = deadlineExceeded
	}
	s = cmp.Or(c.unreadable.Load(), s)
	c.ended.Store(s)
	_, err = r.StreamWriter.Write(c.lastFrame(*s))
	return err
}
