package commands_test

import (
	"context"
	"flag"
	"fmt"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"

	"github.com/chromedp/cdproto/emulation"
	"github.com/chromedp/cdproto/network"
	"github.com/chromedp/cdproto/runtime"
	"github.com/chromedp/chromedp"
	"github.com/chromedp/chromedp/kb"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/shallot/shallot/core"
	"github.com/shallot/shallot/tests/internal/browser"
	"github.com/shallot/shallot/tests/internal/rig"
)

var screenshots = flag.String("screenshots", "", "save pictures of the page in this directory")

// thousandRoutes has two routes with no guard, one with a guard on some of its
// paths, and one that a policy exempts.
func thousandRoutes() string {
	var yaml strings.Builder
	yaml.WriteString(`
servers:
  http: {addr: "127.0.0.1:9501"}
  admin: {addr: "127.0.0.1:9502"}
middlewares:
  http:
    - request-id
    - access-log
    - {use: cors, priority: 3, with: {origins: [https://shop.example]}}
    - {use: auth, match: /files/private/*}
    - {use: audit, match: /v2/orders1/*, with: {level: 2}}
hooks:
  http: [{event: before_serve, match: /v2/orders1/*, use: app.Locale}]
policies:
  http: [{match: /v2/*, require: auth, except: /v2/login}]
routes:
  admin: [{method: GET, path: /inspect, handler: inspect}]
  http:
    - {method: GET, path: "/files/*rest", handler: echo}
    - {method: GET, path: /healthz, handler: health, without: access-log}
    - prefix: /v2
      middleware: [auth, {use: rate-limit, with: {limit: 100, per: 1m}}]
      routes:
        - {method: POST, path: /login, handler: echo, without: auth}
`)
	for i := range 249 {
		name := fmt.Sprint([]string{"users", "orders", "books"}[i%3], i)
		fmt.Fprintf(&yaml, "        - {method: GET, path: /%s, handler: echo, middleware: [etag, compress]}\n", name)
		fmt.Fprintf(&yaml, "        - {method: POST, path: /%s, handler: echo, middleware: [quota, body-limit]}\n", name)
		fmt.Fprintf(&yaml, "        - {method: [GET, PUT], path: '/%s/{id}', handler: echo, middleware: [quota, timeout]}\n", name)
		fmt.Fprintf(&yaml, "        - {method: DELETE, path: '/%s/{id}', handler: echo}\n", name)
	}
	return yaml.String() + "    - {method: POST, path: /export, handler: echo}\n"
}

// tab is a page in the browser. The test fails if the page throws or fetches anything.
type tab struct {
	t   *testing.T
	ctx context.Context
}

func open(t *testing.T, url string) tab {
	page := tab{t, browser.New(t)}
	var mu sync.Mutex
	var surprises []string
	require.NoError(t, chromedp.Listen(page.ctx, func(event any) {
		mu.Lock()
		defer mu.Unlock()
		switch e := event.(type) {
		case *runtime.EventExceptionThrown:
			surprises = append(surprises, e.ExceptionDetails.Exception.Description)
		case *network.EventRequestWillBeSent:
			if e.Request.URL != url && !strings.HasPrefix(e.Request.URL, "data:") {
				surprises = append(surprises, e.Request.URL)
			}
		}
	}))
	t.Cleanup(func() {
		mu.Lock()
		defer mu.Unlock()
		assert.Empty(t, surprises)
	})
	page.do(chromedp.EmulateViewport(1440, 900), chromedp.Navigate(url))
	return page
}

func openFile(t *testing.T, yaml string) tab {
	t.Chdir(filepath.Dir(write(t, yaml)))
	require.Equal(t, result{}, run(t, "inspect", "-c", "shallot.yaml", "-o", "page.html"))
	file, err := filepath.Abs("page.html")
	require.NoError(t, err)
	return open(t, "file://"+filepath.ToSlash(file))
}

func (p tab) do(steps ...chromedp.Action[chromedp.Void]) {
	p.t.Helper()
	require.NoError(p.t, chromedp.Do(p.ctx, steps...))
}

func (p tab) click(selector string) { p.do(chromedp.Click(chromedp.CSS(selector))) }

func evaluate[T any](p tab, script string) T {
	p.t.Helper()
	value, err := chromedp.Run(p.ctx, chromedp.Evaluate[T](script, chromedp.EvalAwaitPromise))
	require.NoError(p.t, err)
	return value
}

func (p tab) texts(selector string) []string {
	return evaluate[[]string](p, fmt.Sprintf("[...document.querySelectorAll(%q)].map(e => e.textContent)", selector))
}

func (p tab) search(text string) {
	p.do(chromedp.KeyEvent("/"), chromedp.KeyEvent(kb.Backspace+text))
	evaluate[bool](p, "document.activeElement.blur(), true")
}

func (p tab) save(name string) {
	if *screenshots == "" {
		return
	}
	picture, err := chromedp.Run(p.ctx, chromedp.CaptureScreenshot())
	require.NoError(p.t, err)
	require.NoError(p.t, os.WriteFile(filepath.Join(*screenshots, name+".png"), picture, 0o600))
}

func TestPageIsUsableWithAThousandRoutes(t *testing.T) {
	page := openFile(t, thousandRoutes())
	require.Equal(t, []string{"1,000 routes"}, page.texts("#count"))

	// Scrolling reaches the last route, with few rows on the page at a time.
	evaluate[bool](page, `new Promise(done => {
		const list = document.getElementById('scroller');
		list.addEventListener('scroll', () => done(true));
		list.scrollTop = list.scrollHeight;
	})`)
	rows := page.texts(".row .path")
	assert.Less(t, len(rows), 100)
	assert.Equal(t, []string{"/v2/books248/{id}", "/export", "unmatched requests"}, rows[len(rows)-3:])

	page.search("ORDERS1/ put")
	assert.Equal(t, []string{"1 of 1,000 routes"}, page.texts("#count"))
	assert.Equal(t, []string{"◆ app.Locale", "cors", "request-id", "access-log", "audit", "auth", "rate-limit", "quota", "timeout"}, page.texts("#onion textPath"))
	assert.Equal(t, []string{"echo"}, page.texts("#onion .centre text"))
	assert.Contains(t, page.texts("#detail code"), "limit: 100")

	// The address keeps the place.
	page.do(chromedp.Reload())
	assert.Equal(t, []string{"GET,PUT /v2/orders1/{id}"}, page.texts("#detail h2"))
	page.search("")
	page.save("routes")
	page.do(chromedp.KeyEvent(kb.ArrowDown))
	assert.Equal(t, []string{"DELETE /v2/orders1/{id}"}, page.texts("#detail h2"))

	page.search("-auth")
	assert.Equal(t, []string{"/healthz", "/v2/login", "/export"}, page.texts(".row .path"))
	page.search("nowhere")
	assert.Empty(t, page.texts(".row"))
	assert.Equal(t, []string{"No route matches."}, page.texts("#empty:not([hidden])"))

	page.search("")
	page.click("#servers button:last-child")
	assert.Equal(t, []string{"/inspect", "unmatched requests"}, page.texts(".row .path"))
}

func TestMatrixMakesUnguardedRoutesStandOut(t *testing.T) {
	page := openFile(t, thousandRoutes())
	page.click("#show-matrix")
	page.click(".row.exempt")
	page.save("matrix")
	assert.Equal(t, []string{"auth"}, page.texts("th.guard"))
	assert.Equal(t, []string{"auth"}, page.texts("#detail .dropped b"))
	assert.Equal(t, []string{"runs on some paths", "doesn’t run", "removed by without", "always runs"},
		evaluate[[]string](page, `[...document.querySelectorAll('td.guard .dot')].slice(0, 4).map(e => e.ariaLabel)`))
	background := func(row string) string {
		return evaluate[string](page, fmt.Sprintf("getComputedStyle(document.querySelector('%s td')).backgroundColor", row))
	}
	assert.NotEqual(t, background(".row:nth-child(9)"), background(".row.unguarded"))

	page.click("#unguarded")
	assert.Equal(t, []string{"/files/*rest", "/healthz", "/export"}, page.texts(".row .path"))
	assert.Equal(t, []string{"partly guarded", "unguarded", "unguarded"}, page.texts(".row .flag"))

	page.click(`th button[title^="access-log:"]`)
	assert.Equal(t, []string{"/healthz"}, page.texts(".row .path"), "only it has neither guard")

	page.click("#unguarded")
	_, err := chromedp.Call(page.ctx, emulation.SetEmulatedMedia, emulation.SetEmulatedMediaParams{
		Features: []*emulation.MediaFeature{{Name: "prefers-color-scheme", Value: "dark"}},
	})
	require.NoError(t, err)
	page.save("dark")
}

func TestPageShowsNamesAsText(t *testing.T) {
	const name = `</script><b id="marked">x</b><!--`
	page := openFile(t, strings.ReplaceAll(`
servers: {'NAME': {addr: ":1"}}
dependencies: {'NAME': {use: audit, with: {label: 'NAME'}}}
routes:
  'NAME': [{path: '/<i>', handler: echo, middleware: ['NAME']}]
`, "NAME", name))
	assert.Equal(t, []string{name}, page.texts("#servers b"))
	assert.Equal(t, []string{name}, page.texts(".row .chip"))
	assert.Equal(t, []string{"label: " + name}, page.texts("#detail code"))
	assert.Equal(t, "/<i>", page.texts(".row .path")[0])
	page.click("#show-matrix")
	assert.Equal(t, []string{name}, page.texts("th.c-layer"))
	assert.Empty(t, page.texts("#marked, i"))
}

func TestInspectHandlerShowsThePlanBeingServed(t *testing.T) {
	const yaml = "middlewares: {http: [secure-headers]}\nroutes:\n  http:\n    - {method: GET, path: /inspect, handler: inspect}\n"
	app := core.New(rig.Config(t, yaml), container())
	server := rig.Serve(t, app)
	reply := server.Get("/inspect")
	require.Equal(t, http.StatusOK, reply.Status)
	assert.Equal(t, "no-store", reply.Header.Get("Cache-Control"))

	page := open(t, server.URL+"/inspect")
	assert.Equal(t, []string{"/inspect", "unmatched requests"}, page.texts(".row .path"))
	require.NoError(t, app.Reload(rig.Config(t, yaml+"    - {path: /new, handler: echo}\n")))
	page.do(chromedp.Reload())
	assert.Equal(t, []string{"/inspect", "/new", "unmatched requests"}, page.texts(".row .path"))
}
