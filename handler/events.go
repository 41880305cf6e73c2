package handler

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"strings"
	"sync"
	"time"

	"github.com/shallot/shallot/internal/serving/exchange"
)

// Event is a server-sent event.
type Event struct {
	ID    string
	Name  string        // the event type; empty means "message"
	Data  string        // may have any number of lines
	Retry time.Duration // how long the client waits before it reconnects
}

// Events returns a stream of server-sent events. produce runs after the
// outermost layer has returned; each call of send reaches the client at once,
// and send is safe for concurrent use. ctx is cancelled when the client leaves
// or the server starts to shut down.
//
// A comment is sent every keepAlive, so that proxies keep the connection. Zero
// means 15 seconds, and a negative value never.
func Events(keepAlive time.Duration, produce func(ctx context.Context, send func(Event) error) error) Response {
	keepAlive = cmp.Or(keepAlive, 15*time.Second)
	return Stream(http.StatusOK, "text/event-stream", func(ctx context.Context, w StreamWriter) error {
		ctx, cancel := context.WithCancel(ctx)
		defer cancel()
		if req := exchange.FromContext(ctx); req != nil {
			defer context.AfterFunc(req.Exchange().Route.Env.Draining, cancel)()
		}
		out := &eventWriter{w: w}
		defer out.close()
		if keepAlive > 0 {
			go out.keepAlive(ctx, keepAlive)
		}
		err := produce(ctx, out.send)
		if ctx.Err() != nil && errors.Is(err, context.Canceled) {
			return nil // the normal end of an endless stream
		}
		return err
	}).WithHeader("Cache-Control", "no-cache")
}

type eventWriter struct {
	mu sync.Mutex
	w  StreamWriter // nil once the stream has ended
}

func (e *eventWriter) send(event Event) error {
	if strings.ContainsAny(event.ID, "\r\n\x00") || strings.ContainsAny(event.Name, "\r\n") {
		return errors.New("an event's ID and name must each be one line of text")
	}
	var b strings.Builder
	if event.ID != "" {
		b.WriteString("id: " + event.ID + "\n")
	}
	if event.Name != "" {
		b.WriteString("event: " + event.Name + "\n")
	}
	if event.Retry > 0 {
		fmt.Fprintf(&b, "retry: %d\n", event.Retry.Milliseconds())
	}
	// An event that only sets the ID or the retry time dispatches nothing.
	if event.Data != "" || event.Name != "" || b.Len() == 0 {
		// The format ends a line at CR too, so each kind of break starts a new field.
		data := strings.ReplaceAll(strings.ReplaceAll(event.Data, "\r\n", "\n"), "\r", "\n")
		for line := range strings.SplitSeq(data, "\n") {
			b.WriteString("data: " + line + "\n")
		}
	}
	return e.write(b.String() + "\n")
}

func (e *eventWriter) write(text string) error {
	e.mu.Lock()
	defer e.mu.Unlock()
	if e.w == nil {
		return exchange.ErrFinished
	}
	_, err := io.WriteString(flushEach{e.w}, text)
	return err
}

func (e *eventWriter) keepAlive(ctx context.Context, every time.Duration) {
	ticker := time.NewTicker(every)
	defer ticker.Stop()
	for {
		select {
		case <-ctx.Done():
			return
		case <-ticker.C:
			if e.write(": keep-alive\n\n") != nil {
				return
			}
		}
	}
}

func (e *eventWriter) close() {
	e.mu.Lock()
	defer e.mu.Unlock()
	e.w = nil
}
