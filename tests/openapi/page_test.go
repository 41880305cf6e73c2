package openapi_test

import (
	"context"
	"flag"
	"fmt"
	"os"
	"strings"
	"sync"
	"testing"

	"github.com/chromedp/cdproto/network"
	"github.com/chromedp/cdproto/runtime"
	"github.com/chromedp/chromedp"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/shallot/shallot/core"
	"github.com/shallot/shallot/core/shallottest"
	"github.com/shallot/shallot/handler/bind"
	"github.com/shallot/shallot/tests/internal/browser"
)

var screenshot = flag.String("screenshot", "", "save a picture of the docs page in this file")

// tab is a page in the browser. The test fails if it throws, or asks another host for anything.
type tab struct {
	t   *testing.T
	ctx context.Context
}

func open(t *testing.T, origin, target string) tab {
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
			if !strings.HasPrefix(e.Request.URL, origin+"/") && !strings.HasPrefix(e.Request.URL, "data:") {
				surprises = append(surprises, e.Request.URL)
			}
		}
	}))
	t.Cleanup(func() {
		mu.Lock()
		defer mu.Unlock()
		assert.Empty(t, surprises)
	})
	require.NoError(t, chromedp.Do(page.ctx, chromedp.EmulateViewport(1100, 1900), chromedp.Navigate(origin+target)))
	return page
}

// with waits for an element whose text has want, and evaluates expr with it as e.
func (p tab) with(selector, want, expr string) string {
	p.t.Helper()
	value, err := chromedp.Run(p.ctx, chromedp.Evaluate[string](fmt.Sprintf(`new Promise(function look(done) {
		const e = [...document.querySelectorAll(%q)].find(e => e.textContent.includes(%q));
		e ? done(String((%s))) : setTimeout(look, 20, done);
	})`, selector, want, expr), chromedp.EvalAwaitPromise))
	require.NoError(p.t, err, "%s with %q", selector, want)
	return value
}

func (p tab) click(selector string) { p.with(selector, "", "e.click()") }

func (p tab) text(selector, want string) string { return p.with(selector, want, "e.textContent") }

// sendUntil presses Execute until the status shows. The page drops a press that comes while it is busy.
func (p tab) sendUntil(status string) {
	p.with("button.execute", "", `e.click(), window.again = setInterval(() => document.querySelector("button.execute").click(), 2000)`)
	p.with(".live-responses-table .response-col_status", status, "clearInterval(window.again)")
}

func TestThePageAuthorisesSendsAndShowsTheAnswer(t *testing.T) {
	const markup = `<img src="/a.png"> is *not* <b>bold</b>`
	type Shelve struct {
		Title string `json:"title" default:"Emma" validate:"required,max=200" doc:"A <b>title</b>."`
	}
	app := newApp(guarded + `  reader: {use: jwt, with: {secret: ` + secret + `, query: pass}}
servers: {http: {addr: ":0", openapi: {title: "Books </title>", version: 1.0.0}}}
middlewares: {http: [secure-headers]}
routes: {http: [{method: GET, path: /docs, handler: api-docs, middleware: [reader]}]}`)
	app.Router("http").Post("/books", bind.Handler(func(_ context.Context, in *Shelve) (Book, error) { return Book{7, in.Title}, nil }),
		core.Use("auth"), core.Status(201), core.Meta("summary", "Add a book"), core.Meta("description", markup))
	page := open(t, shallottest.App(t, app).URL, "/docs?pass="+token(t, ""))

	assert.Contains(t, page.text(".info .title", "Books </title>"), "OAS 3.1")
	page.click(".opblock-summary-control")
	assert.Equal(t, markup, page.text(".opblock-description", "bold"))
	page.text("textarea.body-param__text", "Emma")
	page.sendUntil("401")

	page.click("button.authorize")
	require.NoError(t, chromedp.Do(page.ctx, chromedp.SendKeys(chromedp.CSS(".auth-container input"), token(t, ""))))
	page.click(".auth-btn-wrapper button.authorize")
	page.text(".auth-btn-wrapper button", "Logout")
	page.click(".auth-btn-wrapper .btn-done")
	page.sendUntil("201")
	assert.JSONEq(t, `{"id":7,"title":"Emma"}`, page.text(".live-responses-table .highlight-code code", "Emma"))

	page.with(".models .json-schema-2020-12-head", "Shelve", "e.querySelector('.json-schema-2020-12-expand-deep-button').click()")
	assert.Equal(t, "A <b>title</b>.", page.text(".models .json-schema-2020-12-keyword--description", "title"))

	if *screenshot != "" {
		picture, err := chromedp.Run(page.ctx, chromedp.CaptureScreenshot())
		require.NoError(t, err)
		require.NoError(t, os.WriteFile(*screenshot, picture, 0o600))
	}
}
