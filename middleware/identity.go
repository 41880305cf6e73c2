package middleware

import (
	"strings"

	"github.com/shallot/shallot/handler"
	"github.com/shallot/shallot/pipeline"
)

// SubjectKey holds who is calling: the user of [BasicAuth], or the sub claim of
// [JWT], which may be empty. A service's own authentication can provide it too,
// for [RateLimit] and [AccessLog].
var SubjectKey = handler.NewKey[string]("subject")

// ClaimsKey holds the claims of the token that [JWT] has verified.
var ClaimsKey = handler.NewKey[Claims]("claims")

// Claims are a token's claims as encoding/json decodes them, except that a
// number is a json.Number. Layers share them and must not change them.
type Claims map[string]any

// Scopes returns those in the scope claim, or else in scp. Either may be a list,
// or one string with spaces in between.
func (c Claims) Scopes() []string {
	claim, ok := c["scope"]
	if !ok {
		claim = c["scp"]
	}
	var scopes []string
	switch claim := claim.(type) {
	case string:
		scopes = strings.FieldsFunc(claim, func(r rune) bool { return r == ' ' })
	case []string:
		scopes = append(scopes, claim...)
	case []any:
		for _, item := range claim {
			if scope, ok := item.(string); ok {
				scopes = append(scopes, scope)
			}
		}
	}
	return scopes
}

// authenticates is the contract of a layer that demands credentials.
func authenticates(provides ...handler.AnyKey) pipeline.Contract {
	return pipeline.Contract{
		Provides:    provides,
		BetterAfter: map[string]string{"cors": "preflights carry no credentials, so they get a 401 and browsers give up"},
	}
}
