// Package sessions shows how to keep a login in a cookie with a net/http library,
// here gorilla/sessions.
package sessions

import (
	"context"
	"net/http"

	"github.com/gorilla/sessions"

	"github.com/shallot/shallot/core"
	"github.com/shallot/shallot/di"
	"github.com/shallot/shallot/handler"
	"github.com/shallot/shallot/handler/bind"
	"github.com/shallot/shallot/middleware"
	"github.com/shallot/shallot/pipeline"
)

// UserKey holds the name of whoever is signed in.
var UserKey = handler.NewKey[string]("user")

// SignedIn lets in requests whose session has a user.
type SignedIn struct{ store sessions.Store }

// Contract lets policies and actions count on the layer.
func (*SignedIn) Contract() pipeline.Contract {
	return pipeline.Contract{Provides: pipeline.Keys{UserKey}, Guards: true}
}

// Process calls store.New, since store.Get would change the shared request.
func (s *SignedIn) Process(req *handler.Request, next handler.Handler) (handler.Response, error) {
	session, err := s.store.New(req.HTTP(), "session")
	user, ok := session.Values["user"].(string)
	if err != nil || !ok {
		return handler.Response{}, &handler.Error{Status: 401, Message: "sign in first", Err: err}
	}
	return next.Handle(UserKey.Set(req, user))
}

// login is plain net/http, since the library writes its cookie to a ResponseWriter.
func login(store sessions.Store, valid func(name, password string) bool) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		if !valid(r.PostFormValue("name"), r.PostFormValue("password")) {
			http.Error(w, "wrong name or password", http.StatusUnauthorized)
			return
		}
		session, _ := store.New(r, "session") // A bad cookie gives an empty session.
		session.Values["user"] = r.PostFormValue("name")
		if err := session.Save(r, w); err != nil {
			http.Error(w, "the session was not saved", http.StatusInternalServerError)
			return
		}
		http.Redirect(w, r, "/me", http.StatusSeeOther)
	}
}

func me(ctx context.Context) (string, error) {
	user, _ := UserKey.From(ctx)
	return user, nil
}

// NewApp returns a site that signs its cookies with key, and asks valid about passwords.
func NewApp(key []byte, valid func(name, password string) bool) *core.App {
	store := sessions.NewCookieStore(key)
	store.Options.HttpOnly, store.Options.SameSite = true, http.SameSiteLaxMode

	c := di.New()
	middleware.Register(c)
	c.Register("signed-in", &SignedIn{store})
	app := core.New(nil, c)
	r := app.Router("http")
	r.Use(core.Use("csrf"))
	r.Post("/login", pipeline.FromHandler(login(store, valid)))
	r.Get("/me", bind.Func(me), core.Use("signed-in"), core.Requires(UserKey))
	app.Edition(2)
	app.Strict()
	return app
}
