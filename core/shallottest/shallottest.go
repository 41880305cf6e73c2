// Package shallottest sends a test's requests through an App or one middleware.
//
//	c := di.New()
//	c.Register("auth", NewAuth)
//	c.Replace("auth", fakeAuth) // over every registration and binding
//	app := core.New(cfg, c)
//
//	res := shallottest.App(t, app).Get("/users/7")
//	if res.Status != 200 { … }
//
// Nothing is simulated. The App is checked and built as it is for production,
// and requests reach it over a loopback connection to a free port.
package shallottest

import (
	"cmp"
	"context"
	"encoding/json"
	"io"
	"net/http"
	"net/http/httptest"
	"net/url"
	"reflect"
	"strings"
	"testing"
	"time"

	"github.com/shallot/shallot/core"
	"github.com/shallot/shallot/handler"
	"github.com/shallot/shallot/pipeline"
)

// patience bounds each request and the shutdown, so that a hang fails its own test.
const patience = 30 * time.Second

// Client sends requests to one server. It follows no redirect, keeps no cookie
// and adds no Accept-Encoding. A request that gets no complete answer ends the
// test, so call its methods from the test's goroutine.
type Client struct {
	// URL is the server's address, for clients of streams and WebSockets.
	URL string

	t      testing.TB
	server *httptest.Server
}

// Response is an answer that has been read to its end.
type Response struct {
	Status int
	Header http.Header
	Body   string
}

// App is [Server] for the server named http.
func App(t testing.TB, app *core.App) *Client {
	t.Helper()
	return Server(t, app, "http")
}

// Server returns a client for one of app's servers. A mistake in the App ends
// the test with its message. The App is shut down when the test ends.
func Server(t testing.TB, app *core.App, name string) *Client {
	t.Helper()
	h, err := app.Handler(name)
	if err != nil {
		t.Fatalf("the app doesn't start:\n%v", err)
	}
	server := httptest.NewServer(h)
	t.Cleanup(func() {
		ctx, cancel := context.WithTimeout(context.Background(), patience)
		defer cancel()
		if err := app.Shutdown(ctx); err != nil {
			t.Errorf("shut the app down: %v", err)
			server.CloseClientConnections()
		}
		server.Close()
	})
	return &Client{URL: server.URL, t: t, server: server}
}

// Middleware returns a client for an App that runs layer around next on every
// path. A nil next answers 200 with the text "ok".
//
// The layer's contract is not enforced, since its neighbours are absent. Give it what
// it needs as outer: a [Key], [Meta], an [Input], or any layer to run before it.
func Middleware(t testing.TB, layer pipeline.MiddlewareInterface, next handler.Func, outer ...pipeline.MiddlewareInterface) *Client {
	t.Helper()
	if layer == nil {
		t.Fatal("the middleware is nil")
	}
	if next == nil {
		next = func(*handler.Request) (handler.Response, error) { return handler.Text(http.StatusOK, "ok"), nil }
	}
	var layers []pipeline.MiddlewareInterface
	var options []core.Option
	var in *input
	for _, o := range outer {
		switch o := o.(type) {
		case meta:
			options = append(options, core.Meta(o.name, o.value))
		case input:
			if in != nil || !reflect.Indirect(o.value).IsValid() {
				t.Fatal("a route has one input, which isn't nil")
			}
			in = &o
		default:
			layers = append(layers, o)
		}
	}
	h := pipeline.Chain(next, append(layers, layer)...)
	if in != nil {
		h = in.around(h)
	}
	app := core.New(nil, nil)
	app.Router("http").Handle("ANY", "/*", h, options...)
	return App(t, app)
}

// Get is [Client.Send] for a GET.
func (c *Client) Get(target string, header ...string) Response {
	c.t.Helper()
	return c.Send(http.MethodGet, target, "", header...)
}

// Send sends a request for target, a path with any query. header holds pairs of
// a name and a value. A body that is a JSON object or array is sent as
// application/json, unless header says otherwise.
func (c *Client) Send(method, target, body string, header ...string) Response {
	c.t.Helper()
	req, err := http.NewRequest(method, c.URL, strings.NewReader(body))
	if err == nil {
		req.URL, err = url.ParseRequestURI(target)
	}
	if err != nil {
		c.t.Fatalf("%s %s: %v", method, target, err)
	}
	if len(header)%2 != 0 {
		c.t.Fatalf("%s %s: the header %q has no value", method, target, header[len(header)-1])
	}
	for i := 0; i < len(header); i += 2 {
		req.Header.Add(header[i], header[i+1])
	}
	if _, given := req.Header["Content-Type"]; !given && json.Valid([]byte(body)) && strings.ContainsAny(strings.TrimSpace(body)[:1], "{[") {
		req.Header.Set("Content-Type", "application/json")
	}
	req.Host = req.Header.Get("Host")
	return c.Do(req)
}

// Do sends req to the test's server, whatever host its URL names: that only
// becomes the Host header. It takes a request from [httptest.NewRequest] too.
func (c *Client) Do(req *http.Request) Response {
	c.t.Helper()
	ctx, cancel := context.WithTimeout(req.Context(), patience)
	defer cancel()
	req = req.Clone(ctx)
	req.Host = cmp.Or(req.Host, req.URL.Host)
	req.RequestURI, req.URL.Scheme, req.URL.Host = "", "http", c.server.Listener.Addr().String()

	transport := &http.Transport{DisableCompression: true}
	defer transport.CloseIdleConnections()
	res, err := transport.RoundTrip(req)
	if err != nil {
		c.t.Fatalf("%s %s: %v", req.Method, req.URL.Path, err)
	}
	defer res.Body.Close() //nolint:errcheck // ReadAll reports what went wrong.
	body, err := io.ReadAll(res.Body)
	if err != nil {
		c.t.Fatalf("%s %s: read the body: %v", req.Method, req.URL.Path, err)
	}
	return Response{res.StatusCode, res.Header, string(body)}
}
