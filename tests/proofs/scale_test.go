package proofs_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/shallot/shallot/core"
	"github.com/shallot/shallot/tests/internal/rig"
)

// BenchmarkStartUpWithPatterns shows that the time grows in step with the routes,
// however many layers are bound to patterns. Each area has a layer and ten routes,
// so the layers beyond the last area have none.
func BenchmarkStartUpWithPatterns(b *testing.B) {
	for _, size := range []struct{ layers, routes int }{{0, 1000}, {0, 10_000}, {100, 1000}, {1000, 1000}, {1000, 10_000}} {
		var yaml strings.Builder
		yaml.WriteString("middlewares:\n  http:\n  - request-id\n")
		for area := range size.layers {
			fmt.Fprintf(&yaml, "  - {use: etag, match: /area%d/*}\n", area)
		}
		yaml.WriteString("routes:\n  http:\n")
		for i := range size.routes {
			fmt.Fprintf(&yaml, "  - {method: GET, path: '/area%d/things%d/{id}', handler: echo}\n", i/10, i%10)
		}
		cfg := rig.Config(b, yaml.String())
		b.Run(fmt.Sprintf("layers=%d/routes=%d", size.layers, size.routes), func(b *testing.B) {
			for b.Loop() {
				app := core.New(cfg, container())
				_, err := app.Handler("http")
				require.NoError(b, err)
				require.NoError(b, app.Shutdown(b.Context()))
			}
		})
	}
}
