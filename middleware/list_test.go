package middleware

import (
	"net/http"
	"testing"

	"github.com/stretchr/testify/assert"
)

func TestOnlyEndToEndHeadersLeaveTheConnectionList(t *testing.T) {
	h := http.Header{"Connection": {"upgrade, TE, x-user"}}
	for _, name := range []string{"Upgrade", "te", "X-User"} {
		keepEndToEnd(h, name)
	}
	assert.Equal(t, "upgrade, TE", h.Get("Connection"))
}
