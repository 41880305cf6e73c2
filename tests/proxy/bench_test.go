package proxy_test

import (
	"fmt"
	"io"
	"net/http"
	"strconv"
	"testing"

	"github.com/stretchr/testify/require"
)

// BenchmarkProxy counts the client's and the upstream's work too.
func BenchmarkProxy(b *testing.B) {
	for _, size := range []int{1000, 200_000} {
		b.Run(fmt.Sprint(size, "B"), func(b *testing.B) {
			body := make([]byte, size)
			g := start(b, to(serve(b, func(w http.ResponseWriter, _ *http.Request) {
				w.Header().Set("Content-Type", "application/json")
				w.Header().Set("Content-Length", strconv.Itoa(size))
				_, _ = w.Write(body)
			}).URL))
			b.ReportAllocs()
			for b.Loop() {
				res, err := g.Client.Get(g.URL + "/up/books/7?page=2")
				require.NoError(b, err)
				n, err := io.Copy(io.Discard, res.Body)
				if closeErr := res.Body.Close(); err != nil || closeErr != nil || n != int64(size) {
					b.Fatal(n, err, closeErr)
				}
			}
		})
	}
}
