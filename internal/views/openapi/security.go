package openapi

import (
	"cmp"
	"maps"
	"reflect"
	"regexp"
	"slices"
	"strings"

	"github.com/shallot/shallot/handler/apidoc"
	"github.com/shallot/shallot/internal/startup/plan"
)

type scheme struct {
	Type        string           `json:"type"`
	Scheme      string           `json:"scheme,omitempty"`
	Format      string           `json:"bearerFormat,omitempty"`
	In          string           `json:"in,omitempty"`
	Name        string           `json:"name,omitempty"`
	Description string           `json:"description,omitempty"`
	Discovery   string           `json:"openIdConnectUrl,omitempty"`
	Flows       map[string]*flow `json:"flows,omitzero"`
}

// flow is a way to get an OAuth2 token.
type flow struct {
	Authorization string            `json:"authorizationUrl,omitempty"`
	Token         string            `json:"tokenUrl,omitempty"`
	Scopes        map[string]string `json:"scopes"` // all that the operations need
}

// requirement is one way to get in: schemes that are all needed, with their scopes.
type requirement map[string][]string

// security gathers a document's schemes.
type security struct {
	schemes map[string]scheme
	plain   map[string]scheme // each without the scopes that it has gathered
}

// requirements returns every way to pass all of d's guards.
func (s *security) requirements(d *described) []requirement {
	ways := []requirement{{}}
	for i, guard := range d.op.Guards {
		if len(guard.AnyOf) == 0 {
			d.failf("%s describes a guard with no credential", cmp.Or(d.guards[i].layer, "the route"))
		}
		var next []requirement
		for n, c := range guard.AnyOf {
			label := cmp.Or(d.guards[i].layer, strings.ToLower(c.Scheme), c.Name)
			if n > 0 {
				label += "-" + cmp.Or(c.In, strings.ToLower(c.Scheme))
			}
			name := s.register(label, c, d)
			for _, f := range s.schemes[name].Flows {
				for _, scope := range d.guards[i].scopes {
					f.Scopes[scope] = ""
				}
			}
			for _, way := range ways {
				way = maps.Clone(way)
				way[name] = append([]string{}, slices.Compact(slices.Sorted(slices.Values(slices.Concat(way[name], d.guards[i].scopes))))...)
				next = append(next, way)
			}
		}
		if guard.Optional {
			next = append(next, ways...)
		}
		ways = next
	}
	return ways
}

func (d *described) schemeOf(c apidoc.Credential) scheme {
	switch name := strings.ToLower(c.Scheme); {
	case name == "" && c.Name != "" && slices.Contains([]string{"header", "query", "cookie"}, c.In):
		return scheme{Type: "apiKey", In: c.In, Name: c.Name, Description: c.Description}
	case name == "" || c.In != "" || c.Name != "":
		d.failf("a credential needs either a Scheme, or a Name and an In of header, query or cookie, which %+v hasn't", c)
	case name == "oauth2" && c.DiscoveryURL == "":
		return scheme{Type: name, Flows: flowsOf(c), Description: c.Description}
	case (name == "openidconnect" || name == "oauth2") && c.DiscoveryURL != "" && c.AuthorizationURL+c.TokenURL == "":
		return scheme{Type: "openIdConnect", Discovery: c.DiscoveryURL, Description: c.Description}
	case c.DiscoveryURL+c.AuthorizationURL+c.TokenURL != "":
		d.failf("a credential with URLs is oauth2 with an AuthorizationURL or a TokenURL, or openIdConnect with a DiscoveryURL, which %+v isn't", c)
	case name == "bearer" || name == "openidconnect": // without its URL, that is all that can be said
		name = "bearer"

		return scheme{Type: "http", Scheme: name, Format: c.Format, Description: c.Description}
	case name == "basic" || name == "digest" || name == "negotiate":
		return scheme{Type: "http", Scheme: name, Description: c.Description}
	}
	// Tools know only the schemes above, but any of them can send a whole header.
	usage := `Write "` + c.Scheme + `", a space and the credential.`
	return scheme{Type: "apiKey", In: "header", Name: "Authorization", Description: strings.TrimSpace(c.Description + " " + usage)}
}

func flowsOf(c apidoc.Credential) map[string]*flow {
	f := &flow{c.AuthorizationURL, c.TokenURL, map[string]string{}}
	switch {
	case f.Authorization != "" && f.Token != "":
		return map[string]*flow{"authorizationCode": f}
	case f.Authorization != "":
		return map[string]*flow{"implicit": f}
	case f.Token != "":
		return map[string]*flow{"clientCredentials": f}
	}
	return map[string]*flow{}
}

// schemeName returns the name of p's scheme. An optional guard takes that of a
// required one with the same options, so that a client gives its token once.
func schemeName(s *plan.Server, p *plan.Part) string {
	if !p.Contract.Optional || p.Component == nil {
		return p.Name
	}
	options := maps.Clone(p.Component.Digests)
	delete(options, "optional")
	for _, r := range s.Routes {
		for _, l := range r.Layers {
			if c := l.Component; c != nil && !l.Contract.Optional && c.Type == p.Component.Type && maps.Equal(c.Digests, options) {
				return l.Name
			}
		}
	}
	return p.Name
}

var notInName = regexp.MustCompile(`[^a-zA-Z0-9._-]+`)

// register returns the name of a scheme, which is its layer's if that is free.
func (s *security) register(label string, c apidoc.Credential, d *described) string {
	if s.schemes == nil {
		s.schemes, s.plain = map[string]scheme{}, map[string]scheme{}
	}
	plain := d.schemeOf(c)
	name := unused(notInName.ReplaceAllString(label, "_"), func(name string) bool {
		old, taken := s.plain[name]
		return taken && !reflect.DeepEqual(old, plain)
	})
	if _, taken := s.plain[name]; !taken {
		s.schemes[name], s.plain[name] = d.schemeOf(c), plain
	}
	return name
}
