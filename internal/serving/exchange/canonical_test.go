package exchange

import (
	"net/http"
	"testing"

	"github.com/stretchr/testify/require"
)

func TestCanonicalAgreesWithNetHTTPWhateverByteIsChanged(t *testing.T) {
	for _, name := range []string{"Vary", "X-Request", "Cache-Control", "X-Frame-Options-B", "Access-Control-Allow-Origin"} {
		for i := range len(name) {
			for c := range 256 {
				changed := name[:i] + string([]byte{byte(c)}) + name[i+1:]
				require.Equal(t, http.CanonicalHeaderKey(changed), Canonical(changed))
			}
		}
	}
}
