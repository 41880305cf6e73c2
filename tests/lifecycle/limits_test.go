package lifecycle

import (
	"fmt"
	"io"
	"net/http"
	"os"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/shallot/shallot/core"
	"github.com/shallot/shallot/handler"
	"github.com/shallot/shallot/pipeline"
	"github.com/shallot/shallot/tests/internal/rig"
)

func assertClosed(t *testing.T, conn *rig.Conn) {
	t.Helper()
	sent, err := io.ReadAll(conn.In)
	assert.NotErrorIs(t, err, os.ErrDeadlineExceeded)
	assert.NotContains(t, string(sent), "200 OK")
}

func TestHeadersThatTrickleInAreCutOff(t *testing.T) {
	conn := newService(t, servers("read_header_timeout: 100ms")+saying("served")).run().Dial()
	conn.Send("GET / HTTP/1.1\r\nHost: x\r\nX-Slow: ")
	// Each byte comes well within the timeout, which must not start again.
	startLoad(t, 1, func(int) bool {
		time.Sleep(5 * time.Millisecond)
		_, err := io.WriteString(conn, "a")
		return err == nil
	})
	assertClosed(t, conn)
}

func TestSilentAndIdleConnectionsAreClosed(t *testing.T) {
	assertClosed(t, newService(t, servers("read_header_timeout: 20ms")).run().Dial())

	idle := newService(t, servers("idle_timeout: 20ms")).run().Dial()
	_, _, err := roundTrip(idle, "/")
	require.NoError(t, err)
	assertClosed(t, idle)
}

func TestOversizedHeadersGet431(t *testing.T) {
	for keys, limit := range map[string]int{"": 64 << 10, "max_header: 8KiB": 8 << 10} {
		server := newService(t, servers(keys)+saying("served")).run()
		assert.Equal(t, 200, server.Get("/", "X-Big", strings.Repeat("a", limit-200)).Status)
		// net/http reads up to 4 KiB ahead before it refuses.
		conn := server.Dial()
		conn.Send("GET / HTTP/1.1\r\nHost: x\r\nX-Big: " + strings.Repeat("a", limit+4096))
		reply, _ := conn.Reply()
		assert.Equal(t, 431, reply.Status)
	}
}

func countBody(req *handler.Request) (handler.Response, error) {
	n, err := io.Copy(io.Discard, req.HTTP().Body)
	req.StageHeader("X-Read", fmt.Sprint(n))
	return handler.Empty(204), err
}

func TestADeclaredBodyPastTheLimitIsRefusedUnread(t *testing.T) {
	s := newService(t, servers(""))
	s.Post("/", handler.Func(countBody))
	server := s.run()
	assert.Equal(t, 204, server.Do("POST", "/", strings.NewReader(strings.Repeat("a", 10<<20))).Status)

	for _, expect := range []string{"", "Expect: 100-continue\r\n"} {
		conn := server.Dial()
		conn.Send(fmt.Sprintf("POST / HTTP/1.1\r\nHost: x\r\n%sContent-Length: %d\r\n\r\n", expect, 10<<20+1))
		reply, closing := conn.Reply()
		assert.Equal(t, 413, reply.Status)
		assert.Contains(t, reply.Body, "max_body")
		assert.Empty(t, reply.Header.Get("X-Read"))
		assert.True(t, closing)
		_ = conn.Close()
	}
}

func TestABodyOfUnknownLengthStopsAtTheLimit(t *testing.T) {
	s := newService(t, servers("max_body: 1KiB, h2c: true"))
	s.Post("/", handler.Func(countBody))
	s.Post("/adapted", pipeline.FromHandler(pipeline.ToHandler(handler.Func(countBody))), passOn())
	s.Post("/raised", handler.Func(countBody), core.MaxBody(4096))
	plain := s.run()

	for _, server := range []*rig.Server{plain, overH2C(t, plain.URL)} {
		for path, limit := range map[string]int{"/": 1024, "/adapted": 1024, "/raised": 4096} {
			for size, status := range map[int]int{limit: 204, limit + 1: 413, 20 * limit: 413} {
				reply := server.Do("POST", path, io.MultiReader(strings.NewReader(strings.Repeat("a", size))))
				assert.Equal(t, status, reply.Status, "%s %d", path, size)
				assert.Equal(t, fmt.Sprint(limit), reply.Header.Get("X-Read"), "%s %d", path, size)
			}
		}
	}
}

func TestAnEndlessBodyIsRefusedInBoundedMemory(t *testing.T) {
	s := newService(t, servers("max_body: 1MiB"))
	s.Post("/", handler.Func(func(req *handler.Request) (handler.Response, error) {
		_, err := req.ReadBody(1 << 40)
		return handler.Empty(204), err
	}))
	conn := s.run().Dial()
	chunk := []byte("10000\r\n" + strings.Repeat("a", 1<<16) + "\r\n")
	extra := rig.ExtraHeap(func() {
		conn.Send("POST / HTTP/1.1\r\nHost: x\r\nTransfer-Encoding: chunked\r\n\r\n")
		startLoad(t, 1, func(int) bool {
			_, err := conn.Write(chunk)
			return err == nil
		})
		reply, closing := conn.Reply()
		assert.Equal(t, 413, reply.Status)
		assert.True(t, closing)
		_ = conn.Close()
	})
	assert.Less(t, extra, int64(16<<20))
}

func TestAWriteTimeoutDropsAClientThatStopsReading(t *testing.T) {
	failed := make(chan error, 1)
	s := newService(t, servers("write_timeout: 100ms"))
	s.Mount("/", http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		err := http.NewResponseController(w).Flush()
		for i, chunk := 0, make([]byte, 1<<16); i < 4096 && err == nil; i++ {
			_, err = w.Write(chunk)
		}
		failed <- err
	}))
	s.run().Dial().Send("GET / HTTP/1.1\r\nHost: x\r\n\r\n")
	assert.ErrorIs(t, rig.Await(t, failed), os.ErrDeadlineExceeded)
}
