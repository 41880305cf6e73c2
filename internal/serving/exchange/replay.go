package exchange

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"math"
	"net/http"
	"sync"
)

// replay keeps what has been read of a request body, so that each later layer
// can start from its first byte.
type replay struct {
	prev     *replay // of the same exchange
	source   io.ReadCloser
	consumed bool // it is only for ReadBody, and no later layer gets it

	mu   sync.Mutex
	data bytes.Buffer
	err  error // why source ended; io.EOF when data is whole
	// passed is set once a reader has taken bytes from source that aren't kept.
	passed bool
}

// ErrBodyUsed is the program's fault, for reading a body too late.
var ErrBodyUsed = errors.New("the request body was already consumed: to keep its bytes, call ReadBody before anything else reads it")

var errBodyGone = fmt.Errorf("%w, with a limit that it fits in", ErrBodyUsed)

// Consumed is a body that a typed action reads by itself.
type Consumed replay

// Consume records that r's body is about to be read, so that ReadBody leaves it alone.
// It returns nil for a body that is known already.
func (r *Request) Consume() *Consumed {
	s := r.x.lock()
	defer s.mu.Unlock()
	if s.replayOf(r.http.Body) != nil {
		return nil
	}
	s.replays = &replay{prev: s.replays, source: r.http.Body, err: ErrBodyUsed, consumed: true}
	return (*Consumed)(s.replays)
}

// Keep has ReadBody answer with data. c may be nil.
func (c *Consumed) Keep(data []byte) {
	if c != nil {
		c.mu.Lock()
		defer c.mu.Unlock()
		c.data, c.err = *bytes.NewBuffer(data), io.EOF
	}
}

// ReadBody returns r's body, which must not be changed, and keeps it for later layers.
func (r *Request) ReadBody(limit int64) ([]byte, error) {
	body := r.http.Body
	if body == nil || body == http.NoBody {
		return nil, nil
	}
	s := r.x.lock()
	p := s.replayOf(body)
	if p == nil {
		p = &replay{prev: s.replays, source: body}
		s.replays = p
		s.watched.Store(true)
	}
	s.mu.Unlock()
	data, err := p.fill(min(max(limit, 0), math.MaxInt64-1))
	if err == nil && len(data) == 0 && r.http.ContentLength > 0 {
		return nil, ErrBodyUsed
	}
	return data, err
}

func (p *replay) fill(limit int64) ([]byte, error) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if missing := limit + 1 - int64(p.data.Len()); missing > 0 && p.err == nil {
		if p.passed {
			return nil, errBodyGone
		}
		_, p.err = io.CopyN(&p.data, p.source, missing)
	}
	if int64(p.data.Len()) > limit {
		return nil, &http.MaxBytesError{Limit: limit}
	}
	if !errors.Is(p.err, io.EOF) {
		return nil, p.err
	}
	return p.data.Bytes(), nil
}

func (s *state) replayOf(body io.ReadCloser) *replay {
	if reader, ok := body.(*replayReader); ok {
		return reader.replay
	}
	for p := s.replays; p != nil; p = p.prev {
		if same(p.source, body) {
			return p
		}
	}
	return nil
}

// Rewound returns r with its body ready to be read from the start, if kept.
func (r *Request) Rewound() *Request {
	if !r.x.Watched() || r.http.Body == nil {
		return r
	}
	s := r.x.lock()
	p := s.replayOf(r.http.Body)
	s.mu.Unlock()
	if p == nil || p.consumed {
		return r
	}
	h := *r.http
	h.Body = &replayReader{replay: p}
	return r.WithHTTP(&h)
}

type replayReader struct {
	*replay
	offset int
	direct bool // this is the reader that went on into source
}

func (r *replayReader) Read(buf []byte) (int, error) {
	r.mu.Lock()
	defer r.mu.Unlock()
	switch {
	case r.offset < r.data.Len():
		n := copy(buf, r.data.Bytes()[r.offset:])
		r.offset += n
		return n, nil
	case r.err != nil:
		return 0, r.err
	case r.passed && !r.direct:
		return 0, errBodyGone
	}
	r.passed, r.direct = true, true
	return r.source.Read(buf)
}

// Close leaves the source to the server, since other readers may follow.
func (r *replayReader) Close() error { return nil }
