// A whole service, which calls itself and prints the answers.
package main

import (
	"context"
	"fmt"
	"io"
	"log"
	"net/http"

	"github.com/shallot/shallot/config"
	"github.com/shallot/shallot/core"
	"github.com/shallot/shallot/di"
	"github.com/shallot/shallot/handler"
)

type User struct{ Name string }

type Store struct{ users map[string]*User }

func NewStore() *Store { return &Store{map[string]*User{"token": {"reader"}}} }

func (s *Store) Find(_ context.Context, token string) (*User, bool) {
	user, ok := s.users[token]
	return user, ok
}

type Auth struct{ store *Store }

func NewAuth(store *Store) *Auth { return &Auth{store} }

type Greeting struct {
	From string `json:"from"`
	To   string `json:"to"`
}

var UserKey = handler.NewKey[*User]("user")

func (a *Auth) Process(req *handler.Request, next handler.Handler) (handler.Response, error) {
	user, ok := a.store.Find(req.Context(), req.HTTP().Header.Get("Authorization"))
	if !ok {
		return handler.Text(401, "sign in first"), nil
	}
	res, err := next.Handle(UserKey.Set(req, user))
	return res.WithHeader("Cache-Control", "private"), err
}

func hello(req *handler.Request) (handler.Response, error) {
	user, _ := UserKey.Get(req)
	return handler.JSON(200, Greeting{From: user.Name, To: req.Param("name")}), nil
}

var purge = handler.Func(func(*handler.Request) (handler.Response, error) { return handler.Empty(204), nil })

func newApp() *core.App {
	cfg, _ := config.Load("config") // the app reports its mistakes, with all others
	c := di.New()
	c.Provide(NewStore)         // by type
	c.Register("auth", NewAuth) // by name too, for YAML, routes and annotations
	app := core.New(cfg, c)
	app.Router("http").Get("/hello/{name}", handler.Func(hello), core.Use("auth"))
	app.Router("http").Handle("PURGE", "/cache/:key", purge)
	return app
}

func main() {
	app := newApp()
	ctx, stop := context.WithCancel(context.Background())
	go func() {
		defer stop()
		addr, err := app.Addr(ctx, "http")
		if err != nil {
			return
		}
		call("GET", "http://"+addr.String()+"/hello/world", "")
		call("GET", "http://"+addr.String()+"/hello/world", "token")
		call("PURGE", "http://"+addr.String()+"/cache/a", "")
	}()
	if err := app.Run(ctx); err != nil {
		log.Fatal(err)
	}
}

func call(method, url, token string) {
	req, err := http.NewRequest(method, url, nil)
	if err != nil {
		log.Fatal(err)
	}
	req.Header.Set("Authorization", token)
	res, err := http.DefaultClient.Do(req)
	if err != nil {
		log.Fatal(err)
	}
	defer res.Body.Close()
	body, err := io.ReadAll(res.Body)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%d %q %s\n", res.StatusCode, res.Header.Get("Cache-Control"), body)
}
