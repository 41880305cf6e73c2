package bench

import (
	"context"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"os/exec"
	"regexp"
	"strconv"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/shallot/shallot/config"
	"github.com/shallot/shallot/core"
	"github.com/shallot/shallot/di"
)

// BenchmarkLoopback has wrk load a running App, with its default limits and the
// whole table, and then a net/http handler that does no routing at all.
func BenchmarkLoopback(b *testing.B) {
	if _, err := exec.LookPath("wrk"); err != nil {
		b.Skip("wrk is not installed")
	}
	target := route{http.MethodGet, "/orders/:id/items/:child"}
	bare := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) { writeText(w, "child-42") }))
	defer bare.Close()

	cfg, err := config.Parse("bench.yaml", []byte(`servers: {http: {addr: "127.0.0.1:0"}}`))
	require.NoError(b, err)
	c := di.New()
	c.Provide(slog.New(slog.DiscardHandler))
	app := shallotApp(core.New(cfg, c), restRoutes(), nil)
	go func() { _ = app.Run(context.Background()) }()
	defer func() { require.NoError(b, app.Shutdown(context.Background())) }()
	addr, err := app.Addr(b.Context(), "http")
	require.NoError(b, err)

	servers := [][2]string{{"shallot", "http://" + addr.String()}, {"bare", bare.URL}}
	rates := results{}
	for round := 0; b.Loop(); round++ {
		for i := range servers {
			s := servers[(round+i)%len(servers)]
			rates[s[0]] = append(rates[s[0]], load(b, s[1]+target.spelled("%s-42")))
		}
	}
	rates.report(b, "req/s")
	b.ReportMetric(rates.ratio("shallot", "bare"), "x-bare")
}

func load(b *testing.B, url string) float64 {
	out, err := exec.Command("wrk", "-t1", "-c32", "-d2s", url).CombinedOutput()
	require.NoError(b, err, "%s", out)
	require.NotContains(b, string(out), "Non-2xx")
	found := regexp.MustCompile(`Requests/sec:\s+([\d.]+)`).FindSubmatch(out)
	require.NotNil(b, found, "%s", out)
	rate, err := strconv.ParseFloat(string(found[1]), 64)
	require.NoError(b, err)
	return rate
}
