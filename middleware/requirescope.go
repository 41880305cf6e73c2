package middleware

import (
	"errors"
	"fmt"
	"net/http"
	"slices"
	"strings"

	"github.com/shallot/shallot/handler"
	"github.com/shallot/shallot/handler/apidoc"
	"github.com/shallot/shallot/internal/httptext"
	"github.com/shallot/shallot/middleware/internal/token"
	"github.com/shallot/shallot/pipeline"
)

// RequireScopeOptions configures [RequireScope].
type RequireScopeOptions struct {
	Scopes []string `yaml:"scopes" doc:"The scopes that the token must have, all of them."`
	Claim  string   `yaml:"claim" doc:"The claim that lists them, or a dotted path such as realm_access.roles; scope or scp by default." emptied:"scope or scp is checked instead"`
}

// Validate reports what is wrong with the options.
func (o RequireScopeOptions) Validate() error {
	if len(o.Scopes) == 0 {
		return errors.New("scopes: name at least one")
	}
	for _, scope := range o.Scopes {
		if o.Claim != "" { // roles and groups have freer names than OAuth's scopes
			if scope == "" || checkValue("scopes", scope) != nil {
				return fmt.Errorf("scopes: want names without control characters, not %q", scope)
			}
		} else if scope == "" || strings.ContainsFunc(scope, func(r rune) bool { return r <= ' ' || r > '~' || r == '"' || r == '\\' }) {
			return fmt.Errorf("scopes: want a list of ASCII words without quotes or backslashes, not %q", scope)
		}
	}
	return nil
}

// RequireScope is the middleware `require-scope`, which refuses with a 403 a
// token that lacks a scope.
type RequireScope struct {
	scopes []string
	claim  string
}

// NewRequireScope returns a [RequireScope].
func NewRequireScope(o RequireScopeOptions) (*RequireScope, error) {
	if err := o.Validate(); err != nil {
		return nil, err
	}
	return &RequireScope{slices.Clone(o.Scopes), o.Claim}, nil
}

// Contract requires [ClaimsKey].
func (*RequireScope) Contract() pipeline.Contract {
	return pipeline.Contract{Requires: pipeline.Keys{ClaimsKey}, Complete: true}
}

// Process checks the token's [Claims.Scopes], or the claim that the options name.
func (m *RequireScope) Process(req *handler.Request, next handler.Handler) (handler.Response, error) {
	claims, ok := ClaimsKey.Get(req)
	if !ok {
		return demandToken(req, challenge(bearer, defaultRealm))
	}
	var granted []string
	if m.claim == "" {
		granted = claims.Scopes()
	} else {
		granted = token.Words(token.Claims(claims).At(m.claim))
	}
	for _, scope := range m.scopes {
		if !slices.Contains(granted, scope) {
			return refuse(req, http.StatusForbidden, "the token lacks the scope "+scope,
				"WWW-Authenticate", `Bearer error="insufficient_scope", scope=`+httptext.Quote(strings.Join(m.scopes, " ")))
		}
	}
	return next.Handle(req)
}

// Describe adds the scopes, and 403.
func (o RequireScopeOptions) Describe(op *apidoc.Operation) {
	if len(o.Scopes) > 0 {
		op.Scopes = append(op.Scopes, o.Scopes...)
		op.Refuse(http.StatusForbidden, "The token lacks one of: "+strings.Join(o.Scopes, ", ")+".", challengeHeader())
	}
}

// Describe is [RequireScopeOptions.Describe] for a layer that was built by hand.
func (m *RequireScope) Describe(op *apidoc.Operation) {
	RequireScopeOptions{Scopes: m.scopes}.Describe(op)
}
