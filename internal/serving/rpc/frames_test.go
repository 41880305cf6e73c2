package rpc

import (
	"bytes"
	"io"
	"math/rand/v2"
	"net/http"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// pieces gives its bytes a few at a time.
type pieces struct {
	io.Reader
	random *rand.Rand
}

func (r pieces) Read(p []byte) (int, error) {
	return r.Reader.Read(p[:min(len(p), 1+r.random.IntN(30))])
}

func TestMessagesPassUpToTheFirstThatIsTooLargeHoweverTheyAreSplit(t *testing.T) {
	const limit = 20
	for seed := range uint64(500) {
		random := rand.New(rand.NewPCG(seed, 0))
		var body []byte
		allowed := -1
		for range random.IntN(10) {
			size := random.IntN(limit + 3)
			if size > limit && allowed < 0 {
				allowed = len(body)
			}
			body = append(body, frame(0, bytes.Repeat([]byte{0xff}, size))...)
		}
		got, err := io.ReadAll(&messages{ReadCloser: io.NopCloser(pieces{bytes.NewReader(body), random}), call: new(Call), limit: limit})
		require.True(t, bytes.HasPrefix(body, got), seed)
		if allowed < 0 {
			require.NoError(t, err, seed)
			require.Len(t, got, len(body), seed)
			continue
		}
		require.ErrorAs(t, err, new(*http.MaxBytesError), seed)
		require.GreaterOrEqual(t, len(got), allowed, seed)
		require.Less(t, len(got), allowed+5, "seed %d: not even the size passes whole", seed)
	}
}

func TestWhichPathsNameAProcedure(t *testing.T) {
	for path, want := range map[string]bool{
		"/shop.v1.Orders/get": true, "/Greeter/SayHello": true, "/api/shop.Orders/Get": true,
		"/api/upload": false, "/Upload": false, "/Files/a.png": false, "/shop.Orders/": false, "//Get": false, "": false, "*": false,
	} {
		_, got := cutProcedure(path)
		assert.Equal(t, want, got, path)
	}
}
