package middleware

import (
	"cmp"

	"github.com/shallot/shallot/handler"
	"github.com/shallot/shallot/internal/httptext"
	"github.com/shallot/shallot/pipeline"
)

// SubjectKey holds who is calling: the user of [BasicAuth], or the sub claim of
// [JWT], which may be empty. A service's own authentication can provide it too,
// for [RateLimit] and [AccessLog].
var SubjectKey = handler.NewKey[string]("subject")

// ClaimsKey holds the claims of the token that [JWT] has verified.
var ClaimsKey = handler.NewKey[Claims]("claims")

// authenticates is the contract of a layer that demands credentials.
func authenticates(provides ...handler.AnyKey) pipeline.Contract {
	return pipeline.Contract{
		Provides:    provides,
		Guards:      true,
		BetterAfter: map[string]string{"cors": "preflights carry no credentials, so they get a 401 and browsers give up"},
	}
}

// challenge returns the start of a WWW-Authenticate header.
func challenge(scheme, realm string) string {
	return scheme + " realm=" + httptext.Quote(cmp.Or(realm, "restricted"))
}
