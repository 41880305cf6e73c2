package rpc_test

import (
	"encoding/base64"
	"io"
	"net/http"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	otelcodes "go.opentelemetry.io/otel/codes"

	"github.com/shallot/shallot/core"
	"github.com/shallot/shallot/tests/internal/rig"
)

const tick = 10 * time.Millisecond

// awaitLine waits for the access log's line about a request ID.
func (a *app) awaitLine(t *testing.T, id string) string {
	t.Helper()
	a.log.AwaitText(t, "request_id="+id+" ")
	return regexp.MustCompile(`.*request_id=` + id + ` .*`).FindString(a.log.String())
}

func TestTheLogHasEachCallsStatus(t *testing.T) {
	everyWay(t, setting{layers: recommended(), options: []core.Option{core.UseFunc(refuser)}}, func(t *testing.T, a *app, c client) {
		for want, call := range map[string]func(headers ...string){
			"OK":               func(h ...string) { _, _ = c.unary("Say", "a", h...) },
			"OK.":              func(h ...string) { _, _ = c.split("a b", h...) },
			"NotFound":         func(h ...string) { _, _ = c.unary("Say", "fail", h...) },
			"NotFound.":        func(h ...string) { _, _ = c.split("a fail", h...) },
			"PermissionDenied": func(h ...string) { _, _ = c.split("a", append(h, "X-How", "403")...) },
			"Canceled": func(h ...string) {
				chat := c.open("Chat", h...)
				_, _ = chat.exchange("a")
				chat.cancel()
			},
		} {
			id := regexp.MustCompile(`\W`).ReplaceAllString(t.Name(), "") + "-" + want
			call("X-Request-Id", id)
			line := a.awaitLine(t, id)
			assert.Regexp(t, " rpc_status="+strings.TrimSuffix(want, ".")+`\b`, line)
			if strings.HasPrefix(want, "NotFound") {
				assert.Contains(t, line, `rpc_message="`+missing+`"`)
			}
		}
	})
}

func TestASkippedProcedureIsLoggedWhenItFails(t *testing.T) {
	a := start(t, setting{layers: "request-id, {use: access-log, with: {skip: [" + echo + "Say]}}"}, false, func(r *core.Router) { r.MountGRPC(newGRPCServer()) })
	c := a.grpcClient(t)
	_, _ = c.unary("Say", "a", "X-Request-Id", "fine")
	_, _ = c.unary("Say", "fail", "X-Request-Id", "failed")
	assert.Contains(t, a.awaitLine(t, "failed"), "route="+echo+"Say")
	assert.NotContains(t, a.log.String(), "request_id=fine")
}

func TestMetricsAndSpansNameTheProcedureAndItsStatus(t *testing.T) {
	a := start(t, setting{layers: recommended()}, false, func(r *core.Router) { r.MountGRPC(newGRPCServer(), core.UseFunc(refuser)) })
	c := a.grpcClient(t)
	_, _ = c.unary("Say", "a")
	_, _ = c.unary("Say", "fail")
	_, _ = c.split("a", "X-How", "503")
	_, _ = c.unary("Unheard", "a")

	require.Eventually(t, func() bool { return len(a.spans.Ended()) == 4 }, rig.Patience, tick)
	var spans []string
	for _, span := range a.spans.Ended() {
		got := map[string]string{}
		for _, attribute := range span.Attributes() {
			got[string(attribute.Key)] = attribute.Value.AsString()
		}
		assert.Equal(t, got["error.type"] != "", span.Status().Code == otelcodes.Error)
		spans = append(spans, strings.Join([]string{span.Name(), got["rpc.system.name"], got["rpc.method"], got["rpc.status_code"], got["error.type"]}, ","))
	}
	assert.ElementsMatch(t, []string{
		"POST /shop.v1.Echo/Say,grpc,shop.v1.Echo/Say,OK,",
		"POST /shop.v1.Echo/Say,grpc,shop.v1.Echo/Say,NOT_FOUND,",
		"POST /shop.v1.Echo/Split,grpc,shop.v1.Echo/Split,UNAVAILABLE,UNAVAILABLE",
		"POST,grpc,_OTHER,UNIMPLEMENTED,UNIMPLEMENTED",
	}, spans)

	metrics := a.http1(t).Get("/metrics").Body
	for code, route := range map[string]string{"OK": echo + "Say", "NotFound": echo + "Say", "Unavailable": echo + "Split", "Unimplemented": "unmatched"} {
		assert.Contains(t, metrics, `rpc_requests_total{code="`+code+`",protocol="grpc",route="`+route+`",server="http"} 1`)
	}
}

func TestGRPCWebAsText(t *testing.T) {
	a := start(t, setting{layers: "request-id, access-log"}, false, func(r *core.Router) {
		r.Mount(echo, http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
			w.Header().Set("Content-Type", "application/grpc-web-text+proto")
			for _, frame := range []string{"\x00\x00\x00\x00\x02ab", "\x80\x00\x00\x00\x0fgrpc-status:5\r\n"} {
				for _, char := range base64.StdEncoding.EncodeToString([]byte(frame)) {
					_, _ = io.WriteString(w, string(char))
					w.(http.Flusher).Flush()
				}
			}
		}), core.UseFunc(refuser))
	})
	call := func(headers ...string) rig.Reply {
		return a.http1(t).Do("POST", echo+"Say", strings.NewReader("AAAAAAA="), append(headers, "Content-Type", "application/grpc-web-text")...)
	}
	call("X-Request-Id", "text")
	assert.Contains(t, a.awaitLine(t, "text"), "rpc_status=NotFound")
	assert.Equal(t, "16", call("X-How", "401").Header.Get("Grpc-Status"))
}
