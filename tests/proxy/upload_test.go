package proxy_test

import (
	"bytes"
	"context"
	"fmt"
	"io"
	"net"
	"net/http"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/shallot/shallot/middleware"
	"github.com/shallot/shallot/pipeline"
	"github.com/shallot/shallot/tests/internal/rig"
)

// eachPairing runs test for HTTP/1 and HTTP/2 on either side of the proxy.
func eachPairing(t *testing.T, upstream http.HandlerFunc, options string, test func(*testing.T, *rig.Server)) {
	for _, pairing := range []string{"1 to 1", "1 to 2", "2 to 1", "2 to 2"} {
		t.Run(pairing, func(t *testing.T) {
			t.Parallel()
			target := to(serve(t, upstream).URL)
			if strings.HasSuffix(pairing, "2") {
				target = serveTLS(t, upstream)
			}
			client := start(t, target+", "+options, "access-log").Server
			if strings.HasPrefix(pairing, "2") {
				client = overHTTP2(t, client.URL)
			}
			test(t, client)
		})
	}
}

// post returns once the response's headers have come. The request's body stays open.
func post(t *testing.T, s *rig.Server, start string) (*io.PipeWriter, *http.Response) {
	t.Helper()
	body, w := io.Pipe()
	giveUp := time.AfterFunc(rig.Patience, func() { _ = w.CloseWithError(io.ErrNoProgress) })
	t.Cleanup(func() { giveUp.Stop(); _ = w.Close() })
	res, err := s.Client.Post(s.URL+"/up", "text/plain", struct {
		io.Reader
		io.Closer
	}{io.MultiReader(strings.NewReader(start), body), body})
	require.NoError(t, err)
	return w, res
}

func TestEveryByteCrossesWhileBothSidesAreTalking(t *testing.T) {
	eachPairing(t, func(w http.ResponseWriter, r *http.Request) {
		rc := http.NewResponseController(w)
		_ = rc.EnableFullDuplex()
		for piece := make([]byte, 3); rc.Flush() == nil; {
			if _, err := io.ReadFull(r.Body, piece); err != nil {
				return
			}
			_, _ = w.Write(piece)
		}
	}, "", func(t *testing.T, s *rig.Server) {
		w, res := post(t, s, "")
		defer func() { _ = res.Body.Close() }()
		for i := range 12 {
			sent, got := fmt.Sprintf("%2d ", i+1), make([]byte, 3)
			_, err := io.WriteString(w, sent)
			require.NoError(t, err)
			_, err = io.ReadFull(res.Body, got)
			require.NoError(t, err)
			require.Equal(t, sent, string(got))
		}
		require.NoError(t, w.Close())
		rest, err := io.ReadAll(res.Body)
		require.NoError(t, err)
		assert.Empty(t, rest)
	})
}

func TestAnEarlyAnswerDoesNotWaitForTheRestOfTheUpload(t *testing.T) {
	eachPairing(t, func(w http.ResponseWriter, r *http.Request) {
		_, _ = r.Body.Read(make([]byte, 1))
		_ = http.NewResponseController(w).EnableFullDuplex()
		w.Header().Set("Content-Length", "6")
		_, _ = io.WriteString(w, "enough")
		w.(http.Flusher).Flush()
	}, "", func(t *testing.T, s *rig.Server) {
		_, res := post(t, s, "a")
		defer func() { _ = res.Body.Close() }()
		body, err := io.ReadAll(res.Body)
		require.NoError(t, err)
		assert.Equal(t, "enough", string(body))
	})
}

func TestAnUpstreamThatNeverReadsAnUploadGivesA504(t *testing.T) {
	var tests sync.Map
	eachPairing(t, func(_ http.ResponseWriter, r *http.Request) {
		ctx, _ := tests.Load(r.Header.Get("X-Test"))
		<-ctx.(context.Context).Done()
	}, "timeout: 300ms", func(t *testing.T, s *rig.Server) {
		tests.Store(t.Name(), t.Context())
		assert.Equal(t, 504, s.Do("POST", "/up", bytes.NewReader(make([]byte, 32<<20)), "X-Test", t.Name()).Status)
	})
}

func TestASlowClientDoesNotUseUpTheUpstreamsTime(t *testing.T) {
	eachPairing(t, describe, "timeout: 2s", func(t *testing.T, s *rig.Server) {
		body, w := io.Pipe()
		go func() {
			_, _ = io.WriteString(w, "slow ")
			time.Sleep(2200 * time.Millisecond)
			_, _ = io.WriteString(w, "client")
			_ = w.Close()
		}()
		assert.Equal(t, "slow client", arrived(t, s.Do("POST", "/up", body)).Body)
	})
}

func TestIdleConnectionsAreClosedBeforeTheUpstreamWould(t *testing.T) {
	for _, options := range []string{"", "idle_timeout: 50ms"} {
		t.Run(options, func(t *testing.T) {
			t.Parallel()
			closed, upstream := make(chan struct{}), unstarted(t, describe)
			upstream.Config.ConnState = func(_ net.Conn, state http.ConnState) {
				if state == http.StateClosed {
					close(closed)
				}
			}
			upstream.Start()
			arrived(t, start(t, to(upstream.URL)+", "+options).Do("POST", "/up", strings.NewReader("a")))
			rig.Await(t, closed)
		})
	}
}

// lonely is a body that notes a second reader while a Read is under way.
type lonely struct {
	io.ReadCloser
	readers atomic.Int32
	shared  atomic.Bool
}

func (b *lonely) Read(p []byte) (int, error) {
	if b.readers.Add(1) > 1 {
		b.shared.Store(true)
	}
	defer b.readers.Add(-1)
	return b.ReadCloser.Read(p)
}

func TestAnUnfinishedUploadKeepsItsOneReader(t *testing.T) {
	proxy, err := middleware.NewProxy(middleware.ProxyOptions{To: serve(t, func(w http.ResponseWriter, r *http.Request) {
		_, _ = r.Body.Read(make([]byte, 1))
		w.Header().Set("Connection", "close")
		w.(http.Flusher).Flush()
		_, _ = io.WriteString(w, "enough")
	}).URL}, nil)
	require.NoError(t, err)
	body := new(lonely)
	_, res := post(t, rig.At(t, serve(t, func(w http.ResponseWriter, r *http.Request) {
		r = r.WithContext(r.Context())
		body.ReadCloser, r.Body = r.Body, body
		pipeline.ToHandler(proxy).ServeHTTP(w, r)
	}).URL), "a")
	defer func() { _ = res.Body.Close() }()
	text, err := io.ReadAll(res.Body)
	require.NoError(t, err)
	assert.Equal(t, "enough", string(text))
	assert.False(t, body.shared.Load())
}
