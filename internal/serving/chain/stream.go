package chain

import (
	"context"
	"errors"
	"net/http"

	"github.com/shallot/shallot/handler"
	"github.com/shallot/shallot/internal/serving/exchange"
)

// stream sends a body that is produced on the way, or an upgrade.
func (s *BodyWriter) stream(status int, body *exchange.Stream) (err error) {
	// A stream has the innermost layer's values, but outlives that layer's context.
	req := s.out.Exchange.Last()
	ctx, cancel := context.WithCancel(context.WithoutCancel(req.Context()))
	defer cancel()
	defer context.AfterFunc(s.out.Request.Context(), cancel)()
	defer func() {
		s.close()
		req.Leave()
		if v := recover(); v != nil {
			err = Recovered((*handler.Request)(req), v)
		}
		if err != nil && s.hijacked != nil {
			_ = s.hijacked.Close() // net/http no longer would
		}
		clientsFault := s.failed || s.out.Request.Context().Err() != nil
		if err != nil && s.out.Client && !clientsFault && !errors.Is(err, http.ErrAbortHandler) {
			LogFailure(s.out.Exchange, "response aborted", err)
		}
	}()
	if body.Upgrade == nil {
		return s.write(ctx, status, body)
	}
	defer context.AfterFunc(s.out.Exchange.Route.Env.Draining, cancel)()
	r := req.ForHTTP(ctx)
	defer req.WithHTTP(r).Leave()
	if err = body.Upgrade(upgradeWriter{s}, r); s.status == 0 {
		s.status = http.StatusOK
	}
	return err
}

func (s *BodyWriter) write(ctx context.Context, status int, body *exchange.Stream) error {
	w, r := s.out.Writer, s.out.Request
	if s.out.Client && !body.Adapted && status < http.StatusMultipleChoices && awaitsContinue(r) {
		w.WriteHeader(http.StatusContinue)
	}
	s.status = status
	if w.WriteHeader(status); r.Method == http.MethodHead || !AllowsBody(status) {
		return nil
	}
	duplex := s.out.Client && startDuplex(w, r)
	if body.Live {
		if s.out.Client {
			s.timeout = s.out.Exchange.WriteTimeout()
		}
		if err := s.Flush(); err != nil {
			return err
		}
	}
	err := exchange.Usable(body.Write(ctx, s))
	if s.close(); err != nil || s.hijacked != nil {
		return err
	}
	if duplex {
		endDuplex(w, r)
	}
	if body.Trailer != nil {
		if trailer := body.Trailer(); len(trailer) > 0 {
			err = s.out.flush() // which forces chunked framing, without which trailers are lost
			for name, values := range trailer {
				s.out.Header[http.TrailerPrefix+name] = values
			}
			s.failed = err != nil
			return err
		}
	}
	if s.out.flushesEarly() {
		_ = s.out.flush() // the body is whole, so a client that has left by now is no failure of it
	}
	return nil
}
