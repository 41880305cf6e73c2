package flow

import (
	"fmt"
	"math/rand/v2"
	"net/http"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/shallot/shallot/core"
	"github.com/shallot/shallot/handler"
	"github.com/shallot/shallot/pipeline"
	"github.com/shallot/shallot/tests/internal/rig"
)

const (
	guarded   = "the guarded content"
	adminHost = "admin.example.com"
)

// speller writes a path or a host in ways that some software takes for the same.
type speller struct{ *rand.Rand }

func (s speller) pick(choices ...string) string { return choices[s.IntN(len(choices))] }

// rarely returns usual, or one time in n another of the choices.
func (s speller) rarely(n int, usual string, choices ...string) string {
	if s.IntN(n) > 0 {
		return usual
	}
	return s.pick(choices...)
}

func (s speller) path(segments ...string) string {
	var b strings.Builder
	for i, segment := range segments {
		slash := s.rarely(4, "/", "//", "/./", "/%2e/", "/x/../", "/x/%2E%2e/", "/x/..%2f", "/public/../", "/public%2F..%2F",
			"%2f", "%2F", "/%2f", "%252f", `\`, "%5c", "/;/", "/..;/", "/../", "%ef%bc%8f", "%c0%af", "%f3%b0%80%80")
		if i == 0 && slash[0] != '/' {
			b.WriteString("/")
		}
		b.WriteString(slash)
		for _, c := range []byte(segment) {
			b.WriteString(s.rarely(12, string(c), fmt.Sprintf("%%%02x", c), fmt.Sprintf("%%%02X", c), fmt.Sprintf("%%25%02x", c), strings.ToUpper(string(c))))
		}
		b.WriteString(s.rarely(15, "", ".", "%20", "%00", ";a=b", "%09", "::$DATA", `"`, "é"))
	}
	return b.String() + s.rarely(5, "", "/", "/.", "//", "%2f", "?", "?/../x", "#x", "/x/..")
}

func (s speller) host() string {
	name := s.rarely(3, adminHost, "ADMIN.example.COM", "x."+adminHost, "example.com", "%61dmin.example.com", "127.0.0.1", "["+adminHost+"]")
	return name + s.rarely(3, "", ".", ":80", ".:8080", ":", "..", ":80:80")
}

// request returns the head of a request, whose host may be in its first line.
func (s speller) request(path string) string {
	if s.IntN(6) == 0 {
		path = "http://" + s.host() + path
	}
	return "GET " + path + " HTTP/1.1\r\nHost: " + s.host() + "\r\n" + s.rarely(6, "", "X-Forwarded-Host: other\r\n", "X-Original-Url: /\r\n") + "\r\n"
}

func TestNoSpellingReachesAdminPastItsGuards(t *testing.T) {
	dir := tree(t, "admin/panel", guarded, "admin/index.html", guarded, "public/a.txt", "open")
	secret := handler.Func(func(*handler.Request) (handler.Response, error) { return handler.Text(200, guarded), nil })
	static := func(dir string) handler.Handler { return core.Ref("static", core.With(map[string]any{"dir": dir})) }
	mux := http.NewServeMux()
	mux.Handle("/admin/panel", pipeline.ToHandler(secret))
	both, hookAlone := []string{"hook", "layer"}, []string{"hook"}

	for name, c := range map[string]struct {
		declare func(r *core.Router)
		guards  []string
	}{
		"a literal route": {func(r *core.Router) { r.Get("/admin/panel", secret); r.Get("/admin/", secret) }, both},
		"a catch-all":     {func(r *core.Router) { r.Get("/admin/*", secret); r.Get("/*", text("open")) }, both},
		"parameters": {func(r *core.Router) {
			r.Get("/{section}/{page}", handler.Func(func(req *handler.Request) (handler.Response, error) {
				if req.Param("section") == "admin" {
					return secret(req)
				}
				return handler.Empty(204), nil
			}))
		}, both},
		"the static handler at the root": {func(r *core.Router) { r.Get("/*", static(dir)) }, both},
		"the static handler below it":    {func(r *core.Router) { r.Get("/admin/{file:.+}", static(filepath.Join(dir, "admin"))) }, both},
		"http.FileServer":                {func(r *core.Router) { r.Mount("/", http.FileServer(http.Dir(dir))) }, both},
		"http.FileServer beside it": {func(r *core.Router) {
			r.Mount("/public", http.FileServer(http.Dir(dir)))
			r.Mount("/admin", http.FileServer(http.Dir(dir)))
		}, both},
		"a ServeMux":          {func(r *core.Router) { r.Mount("/", mux) }, both},
		"a mount at the root": {func(r *core.Router) { r.Static("/", core.Files{Dir: dir}) }, hookAlone},
		"a mount below it":    {func(r *core.Router) { r.Static("/admin", core.Files{Dir: filepath.Join(dir, "admin")}) }, hookAlone},
	} {
		for _, host := range []string{"", adminHost, "*.example.com"} {
			t.Run(name+" on "+host, func(t *testing.T) {
				s := newService(t, "servers: {http: {trailing_slash: redirect}}")
				r := s.Router
				if host != "" {
					r = s.Group("", core.Host(host))
				}
				r.Hook("/admin/*", pipeline.BeforeServe, marker("hook"))
				r.UseAt("/admin/*", mark("layer"))
				c.declare(r)
				seed := uint64(len(name)<<8 + len(host))
				require.Greater(t, trySpellings(t, s.serve(), speller{rand.New(rand.NewPCG(seed, 1))}, c.guards), 15,
					"too few spellings reached the content for this to show anything")
			})
		}
	}
}

// trySpellings returns how many requests got the guarded content.
func trySpellings(t *testing.T, server *rig.Server, spell speller, guards []string) (reached int) {
	conn := server.Dial()
	for range 300 {
		request := spell.request(spell.path("admin", spell.pick("panel", "panel", "panel", "index.html", "")))
		conn.Send(request)
		reply, closing := conn.Reply()
		if closing {
			_ = conn.Close()
			conn = server.Dial()
		}
		if location := reply.Header.Get("Location"); reply.Status == 308 {
			require.Regexp(t, `^/($|[^/\\])`, location, "a redirect left the origin: %q", request)
		}
		if strings.Contains(reply.Body, guarded) {
			reached++
			ran := slices.DeleteFunc(strings.Fields(trace(reply)), func(name string) bool { return name == "handler" })
			require.Equal(t, guards, ran, "%q", request)
		}
	}
	return reached
}
