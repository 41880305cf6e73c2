package builtins_test

import (
	"maps"
	"net/http"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/shallot/shallot/tests/internal/rig"
)

const allowCredentials = "Access-Control-Allow-Credentials"

func corsHeaders(reply rig.Reply) http.Header {
	maps.DeleteFunc(reply.Header, func(name string, _ []string) bool { return !strings.HasPrefix(name, "Access-Control-") })
	return reply.Header
}

// beforeUpstream runs test with cors in each of its roles, before an upstream
// that sends the request's query as headers.
func beforeUpstream(t *testing.T, options string, test func(*testing.T, *service)) {
	upstream := rig.ServeHandler(t, http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		maps.Copy(w.Header(), r.URL.Query())
	}))
	use := `use: cors, with: {origins: "` + site + `", ` + options + "}"
	for role, yaml := range map[string]string{
		"middleware":    global("{" + use + "}"),
		"before_output": "hooks: {http: [{event: before_output, match: /*, " + use + "}]}\n",
		"before_serve":  "hooks: {http: [{event: before_serve, match: /*, " + use + "}]}\n",
	} {
		t.Run(role, func(t *testing.T) { test(t, start(t, yaml+proxyRoute(upstream.URL, ""))) })
	}
}

func TestAnUpstreamsCORSHeadersAreNotMixedWithTheLayers(t *testing.T) {
	beforeUpstream(t, "credentials: true, expose: X-Own", func(t *testing.T, s *service) {
		assert.Equal(t, http.Header{allowOrigin: {"*"}}, corsHeaders(s.Get("/up/?"+allowOrigin+"=*", "Origin", site)))
	})
	beforeUpstream(t, "", func(t *testing.T, s *service) {
		assert.Equal(t, http.Header{allowOrigin: {site}}, corsHeaders(s.Get("/up/?"+allowCredentials+"=true", "Origin", site)))
		const expose = "Access-Control-Expose-Headers"
		assert.Equal(t, http.Header{allowOrigin: {site}, expose: {"X-Total"}}, corsHeaders(s.Get("/up/?"+expose+"=X-Total", "Origin", site)))
	})
}

func TestAnEnforcedListOverrulesTheUpstream(t *testing.T) {
	const stranger = "https://other.example.com"
	beforeUpstream(t, "enforce: true", func(t *testing.T, s *service) {
		for _, allowed := range []string{"*", stranger} {
			path := "/up/?" + allowOrigin + "=" + allowed + "&" + allowCredentials + "=true&Access-Control-Expose-Headers=*"
			assert.Empty(t, corsHeaders(s.Get(path, "Origin", stranger)))
			assert.Empty(t, corsHeaders(s.Get(path)))
			assert.Equal(t, http.Header{allowOrigin: {site}}, corsHeaders(s.Get(path, "Origin", site)))
		}
	})
}

func TestOriginsMatchAsBrowsersSpellThem(t *testing.T) {
	for written, sent := range map[string]string{
		"https://Bücher.example":      "https://xn--bcher-kva.example",
		"https://bücher.example:443":  "https://xn--bcher-kva.example",
		"https://faß.example:8443":    "https://xn--fa-hia.example:8443",
		"https://*.bücher.example":    "https://shop.xn--bcher-kva.example",
		"http://bücher.example:*":     "http://xn--bcher-kva.example:81",
		"http://[0:0:0:0:0:0:0:1]:81": "http://[::1]:81",
		"http://localhost:0081":       "http://localhost:81",
		"http://localhost:*":          "http://localhost",
		"http://my_host":              "http://my_host",
	} {
		with := `, with: {origins: "` + written + `"}}`
		assert.Equal(t, sent, start(t, global("{use: cors"+with)).Get("/ok", "Origin", sent).Header.Get(allowOrigin), written)
		if !strings.Contains(written, "*") {
			assert.Equal(t, 200, start(t, global("{use: csrf"+with)).Do("POST", "/ok", nil, "Origin", sent).Status, written)
		}
	}
}
