package middleware

import (
	"net/http"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestTheEditionsReadTimeoutSparesWhatMayBeQuiet(t *testing.T) {
	timeoutOf := func(edition, status int, media string) time.Duration {
		o := ProxyOptions{To: "http://127.0.0.1:1"}
		o.SetEdition(edition)
		p, err := NewProxy(o, nil)
		require.NoError(t, err)
		return p.watch(&http.Response{StatusCode: status, Header: http.Header{"Content-Type": {media}}, Body: http.NoBody}).timeout
	}
	assert.Equal(t, time.Minute, timeoutOf(2, 200, "application/json"))
	assert.Zero(t, timeoutOf(1, 200, "application/json"))
	assert.Zero(t, timeoutOf(2, 101, ""))
	for _, media := range []string{"Text/Event-Stream; charset=utf-8", "application/grpc", "application/connect+json", "application/grpc-web+proto"} {
		assert.Zero(t, timeoutOf(2, 200, media), media)
	}
}
