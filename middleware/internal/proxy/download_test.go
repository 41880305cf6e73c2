package proxy

import (
	"net/http"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
)

func TestTheEditionsReadTimeoutSparesWhatMayBeQuiet(t *testing.T) {
	timeoutOf := func(status int, media string) time.Duration {
		trip := &trip{proxy: &Proxy{Config: Config{UsualReadTimeout: time.Minute}}}
		return trip.watch(&http.Response{StatusCode: status, Header: http.Header{"Content-Type": {media}}, Body: http.NoBody}).timeout
	}
	assert.Equal(t, time.Minute, timeoutOf(200, "application/json"))
	assert.Zero(t, timeoutOf(101, ""))
	for _, media := range []string{"Text/Event-Stream; charset=utf-8", "application/grpc", "application/connect+json", "application/grpc-web+proto"} {
		assert.Zero(t, timeoutOf(200, media), media)
	}
}
