package proxy_test

import (
	"bytes"
	"crypto/sha256"
	"fmt"
	"io"
	"math/rand/v2"
	"net/http"
	"net/http/httptrace"
	"net/textproto"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/shallot/shallot/tests/internal/rig"
)

var recommended = []any{
	"real-ip", "request-id", "tracing", "metrics", "access-log", "secure-headers", "cors", "compress", "etag", "envelope",
	"timeout", "concurrency-limit", "{use: body-limit, with: {max: 8MiB}}", "{use: rate-limit, with: {limit: 100000}}", "csrf",
}

// message is one direction of an exchange.
type message struct {
	Size     int
	Sized    bool // it declares its length
	Trailers bool
}

// script says what both ends of an exchange do. Each works it out from the seed.
type script struct {
	Method            string
	Request, Response message
	Expect            bool
	Hints             int
	Status            int
	Type              string
	Announced         bool   // the response names its trailer among its headers
	Order             string // "after" the request's body, "during" it, or "instead" of reading it
}

func pick[T any](r *rand.Rand, choices ...T) T { return choices[r.IntN(len(choices))] }

func newScript(seed uint64) script {
	r := rand.New(rand.NewPCG(seed, 11))
	body := func() message {
		m := message{Size: pick(r, 0, 1, r.IntN(3000), 4096, 64<<10, 64<<10+1, r.IntN(300_000)), Sized: r.IntN(2) == 0}
		m.Trailers = !m.Sized && r.IntN(2) == 0
		return m
	}
	s := script{
		Method: pick(r, "GET", "HEAD", "POST", "POST", "PUT", "PATCH", "DELETE"), Response: body(), Hints: pick(r, 0, 0, 1, 2),
		Status: pick(r, 200, 200, 200, 201, 204, 304, 404, 413, 503), Type: pick(r, "", "text/plain", "application/json", "text/event-stream"),
		Announced: r.IntN(2) == 0, Order: "after", Request: message{Sized: true},
	}
	if s.Method[0] == 'P' {
		s.Request, s.Order = body(), pick(r, "after", "after", "during", "instead")
		s.Expect = s.Order == "after" && s.Request.Size > 0 && r.IntN(3) == 0
	}
	if s.Order == "during" {
		s.Status, s.Response.Size = 200, max(s.Response.Size, 2) // or a client may stop sending
	}
	if s.Order == "instead" {
		// Past what the sockets hold, even a direct client may see only its write fail.
		// And net/http ends an HTTP/2 connection on which trailers come after the answer.
		s.Request.Size, s.Request.Trailers = min(s.Request.Size, 4096), false
	}
	if s.Status == 204 || s.Status == 304 || s.Method == "HEAD" {
		s.Response = message{Sized: true}
	}
	return s
}

func (m message) body() []byte {
	body := make([]byte, m.Size)
	_, _ = rand.NewChaCha8([32]byte{byte(m.Size)}).Read(body)
	return body
}

// view is what one end saw of the other.
type view struct {
	Start, Body   string // the method and target, or the statuses; the size and hash
	Type, Trailer string
	Repeated      []string
}

func look(start string, header http.Header, body io.Reader, trailer *http.Header) view {
	data, err := io.ReadAll(body)
	return view{
		Start: start, Body: fmt.Sprintf("%d %x %v", len(data), sha256.Sum256(data), err),
		Type: fmt.Sprint(header["Content-Type"]), Trailer: fmt.Sprint(*trailer), Repeated: header["X-Repeated"],
	}
}

// perform is the upstream's part.
func perform(seen chan<- view) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		seed, _ := strconv.ParseUint(r.URL.Query().Get("seed"), 10, 64)
		s, rc, start := newScript(seed), http.NewResponseController(w), r.Method+" "+r.RequestURI
		switch s.Order {
		case "after":
			seen <- look(start, r.Header, r.Body, &r.Trailer)
		case "during":
			_ = rc.EnableFullDuplex()
		case "instead":
			seen <- look(start, r.Header, http.NoBody, new(http.Header))
		}
		for i := range s.Hints {
			w.Header().Set("Link", fmt.Sprintf("</%d.css>; rel=preload", i))
			w.WriteHeader(http.StatusEarlyHints)
		}
		w.Header()["X-Repeated"] = []string{"a", "b", "a"}
		if w.Header()["Content-Type"] = nil; s.Type != "" && s.Status != 304 {
			w.Header().Set("Content-Type", s.Type)
		}
		if s.Response.Sized && s.Response.Size > 0 {
			w.Header().Set("Content-Length", strconv.Itoa(s.Response.Size))
		}
		trailer := http.TrailerPrefix + "X-Sum"
		if s.Response.Trailers && s.Announced {
			trailer = "X-Sum"
			w.Header().Set("Trailer", trailer)
		}
		w.WriteHeader(s.Status)
		body := s.Response.body()
		_, _ = w.Write(body[:len(body)/2])
		if !s.Response.Sized || s.Order == "during" {
			_ = rc.Flush()
		}
		if s.Order == "during" {
			seen <- look(start, r.Header, r.Body, &r.Trailer)
		}
		_, _ = w.Write(body[len(body)/2:])
		if s.Response.Trailers {
			w.Header().Set(trailer, "down")
		}
	}
}

// held is a reader that waits before its first byte.
type held struct {
	io.Reader
	until <-chan struct{}
}

func (h held) Read(p []byte) (int, error) {
	select {
	case <-h.until:
		return h.Reader.Read(p)
	case <-time.After(rig.Patience):
		return 0, io.ErrNoProgress
	}
}

// ask is the client's part.
func ask(t *testing.T, server *rig.Server, seed uint64) view {
	s, statuses, answered := newScript(seed), []string{}, make(chan struct{})
	body := s.Request.body()
	var rest io.Reader = bytes.NewReader(body[len(body)/2:])
	if s.Order == "during" && !s.Response.Sized {
		rest = held{rest, answered}
	}
	ctx := httptrace.WithClientTrace(rig.Context(t), &httptrace.ClientTrace{Got1xxResponse: func(status int, h textproto.MIMEHeader) error {
		statuses = append(statuses, fmt.Sprint(status, h["Link"]))
		return nil
	}})
	req, err := http.NewRequestWithContext(ctx, s.Method, fmt.Sprintf("%s/up/a%%2Fb?seed=%d", server.URL, seed), io.MultiReader(bytes.NewReader(body[:len(body)/2]), rest))
	require.NoError(t, err)
	req.Header = http.Header{"X-Repeated": {"c", "c"}, "Content-Type": {"text/csv"}}
	if req.ContentLength = int64(len(body)); !s.Request.Sized {
		req.ContentLength = -1
	} else if len(body) == 0 {
		req.Body = nil
	}
	if s.Request.Trailers {
		req.Trailer = http.Header{"X-Sum": {"up"}}
	}
	if s.Expect {
		req.Header.Set("Expect", "100-continue")
	}
	res, err := server.Client.Do(req)
	close(answered)
	require.NoError(t, err, "seed %d: %+v", seed, s)
	defer func() { _ = res.Body.Close() }()
	return look(strings.Join(append(statuses, res.Status), ", "), res.Header, res.Body, &res.Trailer)
}

func TestBothEndsSeeTheSameThroughTheProxyAsWithoutIt(t *testing.T) {
	for i, pairing := range []string{"1 to 1", "1 to 2", "2 to 1", "2 to 2"} {
		t.Run(pairing, func(t *testing.T) {
			seen := make(chan view, 1)
			upstream, client := serve(t, perform(seen)), rig.At
			target := upstream.URL
			if strings.HasSuffix(pairing, "2") {
				target = h2c(upstream)
			}
			if strings.HasPrefix(pairing, "2") {
				client = overHTTP2
			}
			direct, proxied := client(t, upstream.URL), client(t, start(t, to(target), recommended...).URL)
			for n := range 150 {
				seed := uint64(i*1000 + n)
				client, server := ask(t, direct, seed), rig.Await(t, seen)
				require.Equal(t, client, ask(t, proxied, seed), "the client's view of seed %d: %+v", seed, newScript(seed))
				require.Equal(t, server, rig.Await(t, seen), "the upstream's view of seed %d: %+v", seed, newScript(seed))
			}
		})
	}
}
