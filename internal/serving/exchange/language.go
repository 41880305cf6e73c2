package exchange

import (
	"net/http"
	"strings"

	"github.com/shallot/shallot/internal/fields"
)

// Language returns the App's messages and the language to answer r in. Where
// there is a choice, it stages the headers that say so.
func (x *Exchange) Language(r *http.Request) (*fields.Catalog, string) {
	catalog := x.Route().Env.Catalog
	if catalog == nil {
		return new(fields.Catalog), "en"
	}
	language := catalog.Choose(strings.Join(r.Header["Accept-Language"], ","))
	if len(catalog.Languages) > 1 {
		x.Stage("Vary", "Accept-Language", true)
		x.Stage("Content-Language", language, false)
	}
	return catalog, language
}
