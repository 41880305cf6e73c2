package plan

import (
	"maps"
	"regexp"
	"strings"

	"github.com/shallot/shallot/internal/fields"
	"github.com/shallot/shallot/internal/startup/decl"
)

var languageTag = regexp.MustCompile(`^[A-Za-z]{2,3}(-[A-Za-z0-9]{1,8})*$`)

// catalogOf returns nil for a program that has only the built-in English.
func catalogOf(p *decl.Program) *fields.Catalog {
	if p.Languages == nil && p.Messages == nil {
		return nil
	}
	c := &fields.Catalog{Own: map[string]map[string]string{}}
	for _, language := range p.Languages {
		c.Languages = append(c.Languages, language.Value)
	}
	for _, entry := range p.Messages {
		language := strings.ToLower(entry.Key.Value)
		if c.Own[language] == nil {
			c.Own[language] = map[string]string{}
		}
		maps.Copy(c.Own[language], entry.Value)
	}
	return c
}

func (b *builder) checkLanguages() {
	for _, l := range b.Program.Languages {
		if !languageTag.MatchString(l.Value) {
			b.faults.Addf(l.At, "%q is not a language tag, such as en or pt-BR", l.Value)
		}
	}
}
