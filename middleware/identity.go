package middleware

import (
	"github.com/shallot/shallot/handler"
	"github.com/shallot/shallot/handler/apidoc"
	"github.com/shallot/shallot/internal/httptext"
	"github.com/shallot/shallot/middleware/internal/token"
	"github.com/shallot/shallot/pipeline"
)

// SubjectKey holds who is calling: the user of [BasicAuth], or the sub claim of
// [JWT], which may be empty. A service's own authentication can provide it too,
// for [RateLimit] and [AccessLog].
var SubjectKey = handler.NewKey[string]("subject")

// Claims are a token's claims as encoding/json decodes them, except that a
// number is a json.Number. A request's layers share them and must not change them.
type Claims map[string]any

// Subject returns the claim sub, or "".
func (c Claims) Subject() string {
	subject, _ := c["sub"].(string)
	return subject
}

// Scopes returns those in the scope claim, or else in scp. Either may be a list,
// or one string with spaces in between.
func (c Claims) Scopes() []string {
	claim, ok := c["scope"]
	if !ok {
		claim = c["scp"]
	}
	return token.Words(claim)
}

// ClaimsKey holds the claims of the token that [JWT] has verified.
var ClaimsKey = handler.NewKey[Claims]("claims")

// authenticates is the contract of a layer that demands credentials.
func authenticates(provides ...handler.AnyKey) pipeline.Contract {
	return pipeline.Contract{
		Provides:    provides,
		Guards:      true,
		BetterAfter: map[string]string{"cors": "preflights carry no credentials, so they get a 401 and browsers give up"},
		Complete:    true,
	}
}

const (
	defaultRealm = "restricted"
	bearer       = "Bearer"
)

// challenge returns the start of a WWW-Authenticate header.
func challenge(scheme, realm string) string {
	return scheme + " realm=" + httptext.Quote(realm)
}

func challengeHeader() apidoc.Parameter {
	return apidoc.Parameter{Name: "WWW-Authenticate", Description: "How to authenticate."}
}
