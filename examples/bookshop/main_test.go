package main

import (
	"log/slog"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/shallot/shallot/core"
	"github.com/shallot/shallot/core/shallottest"
	"github.com/shallot/shallot/di"
	"github.com/shallot/shallot/handler"
	"github.com/shallot/shallot/handler/bind"
	"github.com/shallot/shallot/internal/conform"
	"github.com/shallot/shallot/pipeline"
)

const auth, token = "Authorization", "Bearer demo"

func quietApp(t *testing.T) *core.App {
	t.Setenv("CLERK_TOKEN", "")
	c := di.New()
	c.Provide(slog.New(slog.DiscardHandler))
	return newApp(c)
}

func TestTheShopHasNoWarnings(t *testing.T) {
	warnings, err := quietApp(t).Check()
	require.NoError(t, err)
	assert.Empty(t, warnings)
}

func TestAnyoneMayBrowse(t *testing.T) {
	shop := conform.App(t, quietApp(t))
	const emma = `{"id":1,"title":"Emma","author":"Jane Austen","stock":3}`
	assert.Contains(t, shop.Get("/").Body, "Welcome")
	assert.Equal(t, emma, shop.Get("/books/1").Body)
	assert.Equal(t, 404, shop.Get("/books/9").Status)
	assert.Equal(t, 401, shop.Get("/me").Status)
	assert.Equal(t, "clerk\n", shop.Get("/me", auth, token).Body)
	for _, path := range []string{"/books?q=austen", "/catalogue?limit=1"} {
		res := shop.Get(path)
		assert.Equal(t, "["+emma+"]", res.Body)
		assert.Equal(t, 304, shop.Get(path, "If-None-Match", res.Header.Get("ETag")).Status)
	}
}

func TestAddingABookNeedsATokenAndValidFields(t *testing.T) {
	shop := conform.App(t, quietApp(t))
	const book = `{"title": "Persuasion", "author": "Jane Austen"}`
	assert.Equal(t, 401, shop.Send("POST", "/books", book).Status)
	assert.Equal(t, 401, shop.Send("POST", "/books", book, auth, "Bearer guess").Status)
	assert.Contains(t, shop.Send("POST", "/books", `{"title": "Persuasion"}`, auth, token).Body, `{"field":"author","message":"is required"}`)

	res := shop.Send("POST", "/books", book, auth, token)
	require.Equal(t, 201, res.Status)
	assert.Contains(t, shop.Get(res.Header.Get("Location")).Body, "Persuasion")
}

func TestOrdersReachTheBackOfficeOnly(t *testing.T) {
	app := quietApp(t)
	shop, office := conform.App(t, app), conform.Server(t, app, "admin")
	assert.Equal(t, 201, shop.Send("POST", "/orders", `{"book": 1, "quantity": 2}`, auth, token).Status)
	assert.Equal(t, 409, shop.Send("POST", "/orders", `{"book": 1, "quantity": 2}`, auth, token).Status)
	assert.Equal(t, `[{"id":1,"user":"clerk","book":1,"quantity":2}]`, shop.Get("/orders", auth, token).Body)

	assert.Equal(t, `{"code":0,"message":"OK","data":{"orders":1,"copies":2}}`, office.Get("/report/sales").Body)
	assert.Equal(t, 200, office.Get("/healthz").Status)
	res := shop.Get("/report/sales")
	assert.Contains(t, res.Body, "no shelf at /report/sales")
	assert.NotEmpty(t, res.Header.Get("X-Request-Id"))
}

func TestTheShopServesItsDocs(t *testing.T) {
	shop := conform.App(t, quietApp(t))
	assert.Equal(t, string(shop.JSON), shop.Unchecked.Get("/openapi.json").Body)
	assert.Contains(t, shop.Unchecked.Get("/docs").Body, "<title>Bookshop</title>")
	assert.Equal(t, "Place buys a book.", shop.At("paths", "/orders", "post", "summary"))
	assert.Equal(t, []string{"auth"}, shop.Keys("paths", "/orders", "post", "security", "0"))
	assert.Nil(t, shop.At("paths", "/books", "get", "security"))
}

func TestGuessingATokenIsLimited(t *testing.T) {
	shop := conform.App(t, quietApp(t))
	for range 30 {
		require.Equal(t, 401, shop.Send("POST", "/orders", `{"book": 1}`, auth, "Bearer guess").Status)
	}
	assert.Equal(t, 429, shop.Send("POST", "/orders", `{"book": 1}`, auth, token).Status)
}

func TestAnUnguardedOrderRouteStopsStartUp(t *testing.T) {
	app := quietApp(t)
	app.Router("http").Get("/orders/export", bind.Handler(whoAmI))
	_, err := app.Check()
	assert.ErrorContains(t, err, "/orders/export")
}

func TestAFakeStandsInForAuth(t *testing.T) {
	c := di.New()
	c.Replace("auth", pipeline.Before(func(req *handler.Request) (*handler.Request, error) {
		return UserKey.Set(req, "tester"), nil
	}))
	res := shallottest.App(t, newApp(c)).Get("/me")
	assert.Equal(t, "tester\n", res.Body)
}

func TestAuthAlone(t *testing.T) {
	client := shallottest.Middleware(t, NewAuth(AuthOptions{}), nil)
	assert.Equal(t, 401, client.Get("/", "Authorization", "Bearer guess").Status)
}
