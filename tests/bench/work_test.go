package bench

import (
	"context"
	"crypto/rand"
	"crypto/rsa"
	"encoding/json"
	"fmt"
	"net/http"
	"net/http/httptest"
	"runtime"
	"sync"
	"testing"
	"time"

	"github.com/golang-jwt/jwt/v5"
	"github.com/stretchr/testify/require"
)

const (
	clients = 2000
	origin  = "https://app.example.com"
	limit   = 1_000_000_000 // requests a minute, so that none is refused
)

// work is what a service does around one typed GET, in whichever framework.
type work struct {
	name    string
	stack   bool // request-id, access-log, secure-headers, cors, rate-limit and jwt
	rsa     bool
	fresh   bool // no token ever repeats
	timeout bool
	netHTTP int // middlewares that each set a header
}

func works() []work {
	return []work{
		{name: "TypedGET"},
		{name: "Stack", stack: true},
		{name: "StackRS256", stack: true, rsa: true},
		{name: "StackFreshTokens", stack: true, fresh: true},
		{name: "StackTimeout", stack: true, timeout: true},
		{name: "OneNetHTTP", netHTTP: 1},
		{name: "FiveNetHTTP", netHTTP: 5},
	}
}

func (w work) middlewares() (all []func(http.Handler) http.Handler) {
	for i := range w.netHTTP {
		all = append(all, layer{header: fmt.Sprint("X-Layer-", i), value: "yes"}.wrap)
	}
	return all
}

type book struct {
	ID      int      `json:"id"`
	Title   string   `json:"title"`
	Author  string   `json:"author"`
	Price   float64  `json:"price"`
	InStock bool     `json:"in_stock"`
	Tags    []string `json:"tags"`
}

var shelf = func() (books []book) {
	for i := range 20 {
		books = append(books, book{i + 1, fmt.Sprint("Onions, part ", i+1), "A. Gardener", 9.5 + float64(i), i%3 > 0, []string{"food"}})
	}
	return books
}()

// listBooks is the service's own code.
func listBooks(store string, count int) []book {
	if store != "north" {
		return nil
	}
	return shelf[:count]
}

var (
	secret     = []byte("a secret of thirty-two bytes, ok")
	privateKey = sync.OnceValue(func() *rsa.PrivateKey {
		key, err := rsa.GenerateKey(rand.Reader, 2048)
		if err != nil {
			panic(err)
		}
		return key
	})
)

func (w work) token(tb testing.TB, client int) string {
	claims := jwt.MapClaims{"sub": fmt.Sprint("user-", client), "scope": "books:read", "jti": rand.Text(), "exp": time.Now().Add(time.Hour).Unix()}
	method, key := jwt.SigningMethod(jwt.SigningMethodHS256), any(secret)
	if w.rsa {
		method, key = jwt.SigningMethodRS256, privateKey()
	}
	signed, err := jwt.NewWithClaims(method, claims).SignedString(key)
	require.NoError(tb, err)
	return signed
}

// requests returns one request from each of count clients, as a browser sends it.
func (w work) requests(tb testing.TB, count int) (all []*http.Request) {
	for i := range count {
		r := httptest.NewRequest(http.MethodGet, "/stores/north/books?count=10", nil)
		r.RemoteAddr = fmt.Sprintf("127.1.%d.%d:40000", i/250, i%250+1)
		r.Header = http.Header{
			"Accept": {"application/json"}, "Accept-Encoding": {"gzip, deflate, br, zstd"}, "Accept-Language": {"en-GB,en;q=0.9"},
			"Origin": {origin}, "Referer": {origin + "/"}, "User-Agent": {"Mozilla/5.0 (X11; Linux x86_64; rv:140.0) Gecko/20100101 Firefox/140.0"},
			"Sec-Fetch-Dest": {"empty"}, "Sec-Fetch-Mode": {"cors"}, "Sec-Fetch-Site": {"same-site"},
			"Authorization": {"Bearer " + w.token(tb, i)},
		}
		all = append(all, r)
	}
	return all
}

// checkedService builds a service, and makes sure that it does all of the work.
func checkedService(tb testing.TB, s service, w work) http.Handler {
	h, log := s.build(tb, w), logged.Load()
	answer := func(change func(*http.Request)) *httptest.ResponseRecorder {
		recorder, r := httptest.NewRecorder(), w.requests(tb, 1)[0]
		change(r)
		h.ServeHTTP(recorder, r)
		return recorder
	}
	what := s.name + " " + w.name
	want, err := json.Marshal(shelf[:10])
	require.NoError(tb, err)
	got := answer(func(*http.Request) {})
	require.Equal(tb, http.StatusOK, got.Code, what)
	require.JSONEq(tb, string(want), got.Body.String(), what)
	require.Contains(tb, got.Header().Get("Content-Type"), "application/json", what)
	for i := range w.netHTTP {
		require.Equal(tb, "yes", got.Header().Get(fmt.Sprint("X-Layer-", i)), what)
	}
	require.Equal(tb, http.StatusBadRequest, answer(func(r *http.Request) { r.URL.RawQuery = "count=ten" }).Code, what)
	if w.stack {
		require.NotEmpty(tb, got.Header().Get("X-Request-Id"), what)
		require.Equal(tb, "nosniff", got.Header().Get("X-Content-Type-Options"), what)
		require.Equal(tb, origin, got.Header().Get("Access-Control-Allow-Origin"), what)
		require.Equal(tb, http.StatusUnauthorized, answer(func(r *http.Request) { r.Header["Authorization"][0] += "x" }).Code, what)
		require.EqualValues(tb, 3, logged.Load()-log, what)
	}
	return h
}

func TestServicesDoTheSameWork(t *testing.T) {
	for _, w := range works() {
		for _, s := range services() {
			checkedService(t, s, w)
		}
	}
}

// serveAll shares requests among goroutines, and gives each a context of its own
// as a server does.
func serveAll(h http.Handler, requests []*http.Request, goroutines int) int {
	var all sync.WaitGroup
	for first := range goroutines {
		all.Go(func() {
			w := &sink{http.Header{}}
			for i := first; i < len(requests); i += goroutines {
				ctx, cancel := context.WithCancel(context.Background())
				clear(w.header)
				h.ServeHTTP(w, requests[i].WithContext(ctx))
				cancel()
			}
		})
	}
	all.Wait()
	return len(requests)
}

func BenchmarkWork(b *testing.B) {
	for _, w := range works() {
		requests := sync.OnceValue(func() []*http.Request { return w.requests(b, clients) })
		for _, mode := range []string{"Serial", "Parallel"} {
			b.Run(w.name+"/"+mode, func(b *testing.B) {
				goroutines, requests := map[string]int{"Serial": 1, "Parallel": 4 * runtime.GOMAXPROCS(0)}[mode], requests()
				var runners []runner
				for _, s := range services() {
					h := checkedService(b, s, w)
					r := runner{name: s.name, pass: func() int { return serveAll(h, requests, goroutines) }}
					if w.fresh {
						r.prepare = func() { requests = w.requests(b, clients) }
					}
					runners = append(runners, r)
				}
				b.ReportMetric(race(b, runners).ratio("shallot", "echo", "gin", "chi"), "x-best-peer")
				b.ReportMetric(runners[0].allocs(), "shallot-allocs")
			})
		}
	}
}

// BenchmarkShallotAtWork runs Shallot alone, for profiles.
func BenchmarkShallotAtWork(b *testing.B) {
	for _, w := range works() {
		if w.fresh {
			continue // signing would fill the profile
		}
		b.Run(w.name, func(b *testing.B) {
			h, requests, served := checkedService(b, services()[0], w), w.requests(b, clients), 0
			for b.Loop() {
				served += serveAll(h, requests, 1)
			}
			b.ReportMetric(float64(b.Elapsed())/float64(served), "ns/op")
		})
	}
}
