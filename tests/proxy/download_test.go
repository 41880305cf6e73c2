package proxy_test

import (
	"io"
	"net/http"
	"strconv"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

const silence = 300 * time.Millisecond

// halting sends the start of a body of the type in X-Type, and then nothing.
func halting(w http.ResponseWriter, r *http.Request) {
	if w.Header().Set("Content-Type", r.Header.Get("X-Type")); r.URL.Query().Has("sized") {
		w.Header().Set("Content-Length", "100")
	}
	_, _ = io.WriteString(w, "start")
	_ = http.NewResponseController(w).Flush()
	<-r.Context().Done()
}

func TestReadTimeoutEndsAnUpstreamThatStallsMidBody(t *testing.T) {
	upstream := serve(t, halting)
	for _, url := range []string{upstream.URL, h2c(upstream)} {
		g := start(t, to(url)+", read_timeout: "+silence.String(), "{use: concurrency-limit, with: {max: 1}}", "access-log")
		assert.Equal(t, 504, g.Get("/up?sized", "X-Type", "text/plain").Status, "nothing has been sent yet")
		for i, media := range []string{"text/plain", "text/event-stream"} {
			text, err := g.Open("/up/"+strconv.Itoa(i), "X-Type", media).Rest()
			assert.Equal(t, "start", text, "the slot is free again")
			assert.ErrorIs(t, err, io.ErrUnexpectedEOF)
			g.log.AwaitText(t, "path=/up/"+strconv.Itoa(i))
			assert.Regexp(t, "path=/up/"+strconv.Itoa(i)+" .*the upstream sent nothing for as long as read_timeout", g.log.String())
			time.Sleep(50 * time.Millisecond) // the log's callback runs before the limit's
		}
	}
}

func TestReadTimeoutSparesWhatMovesAndASlowClient(t *testing.T) {
	g := start(t, to(serve(t, func(w http.ResponseWriter, _ *http.Request) {
		for range 20 {
			_, _ = io.WriteString(w, "x")
			_ = http.NewResponseController(w).Flush()
			time.Sleep(silence / 10)
		}
		_, _ = w.Write(make([]byte, 32<<20))
	}).URL)+", read_timeout: "+silence.String())
	body := g.Open("/up")
	time.Sleep(5 * silence)
	text, err := body.Rest()
	require.NoError(t, err)
	assert.Equal(t, 20+32<<20, len(text))
}

func TestAReadTimeoutThatIsWrittenOutEndsASilentTunnel(t *testing.T) {
	g := start(t, to(serve(t, func(w http.ResponseWriter, _ *http.Request) {
		if conn, _, err := http.NewResponseController(w).Hijack(); assert.NoError(t, err) {
			defer func() { _ = conn.Close() }()
			_, _ = io.WriteString(conn, "HTTP/1.1 101 Switching Protocols\r\nConnection: Upgrade\r\nUpgrade: quiet\r\n\r\n")
			_, _ = io.Copy(io.Discard, conn)
		}
	}).URL)+", read_timeout: "+silence.String())
	conn := g.Dial()
	conn.Send("GET /up HTTP/1.1\r\nHost: a\r\nConnection: Upgrade\r\nUpgrade: quiet\r\n\r\n")
	text, err := io.ReadAll(conn.In)
	require.NoError(t, err)
	assert.Contains(t, string(text), " 101 ")
	g.log.AwaitText(t, "read_timeout")
}
