package main

import (
	"context"
	"crypto/subtle"
	"errors"
	"strings"

	"github.com/shallot/shallot/config"
	"github.com/shallot/shallot/handler"
	"github.com/shallot/shallot/handler/apidoc"
	"github.com/shallot/shallot/pipeline"
)

// UserKey holds the name of whoever is signed in.
var UserKey = handler.NewKey[string]("user")

// AuthOptions is what `with` gives to token-auth.
type AuthOptions struct {
	Tokens map[string]config.Secret `yaml:"tokens" doc:"Each user's bearer token."`
}

// Validate runs at start-up, and for the check command.
func (o AuthOptions) Validate() error {
	if len(o.Tokens) == 0 {
		return errors.New("tokens: nobody could sign in")
	}
	return nil
}

// Auth lets in requests that have a known bearer token.
type Auth struct{ tokens map[string]config.Secret }

// NewAuth returns the middleware that dependencies.yaml calls auth.
//
//shallot:component token-auth
func NewAuth(o AuthOptions) *Auth { return &Auth{tokens: o.Tokens} }

// Contract lets the App prove that whatever reads UserKey runs behind this layer.
func (*Auth) Contract() pipeline.Contract {
	return pipeline.Contract{Provides: pipeline.Keys{UserKey}, Guards: true}
}

// Describe tells the OpenAPI document of the token, wherever this layer runs.
func (*Auth) Describe(op *apidoc.Operation) {
	op.Authenticate(apidoc.Credential{Scheme: "bearer"})
	op.Refuse(401, "The token is missing or unknown.")
}

// Process answers 401, or passes the user on.
func (a *Auth) Process(req *handler.Request, next handler.Handler) (handler.Response, error) {
	given, ok := strings.CutPrefix(req.HTTP().Header.Get("Authorization"), "Bearer ")
	for user, token := range a.tokens {
		if ok && subtle.ConstantTimeCompare([]byte(given), []byte(token)) == 1 {
			res, err := next.Handle(UserKey.Set(req, user))
			return res.WithHeader("Cache-Control", "private"), err
		}
	}
	return handler.Problem(401, "sign in first").WithHeader("WWW-Authenticate", "Bearer"), nil
}

func userOf(ctx context.Context) string {
	req, _ := handler.FromContext(ctx)
	user, _ := UserKey.Get(req)
	return user
}

func whoAmI(ctx context.Context, _ *struct{}) (string, error) { return userOf(ctx) + "\n", nil }
