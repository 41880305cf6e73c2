package core

import (
	"maps"

	"github.com/shallot/shallot/internal/fault"
	"github.com/shallot/shallot/internal/startup/decl"
)

// Languages makes the messages about bad input follow Accept-Language. The first
// language is for clients that accept none of them. "en" and "zh" are built in,
// and [App.Messages] adds others. Without this call, all messages are English.
func (a *App) Languages(languages ...string) {
	at := fault.Caller(0)
	a.declare(func(p *decl.Program) {
		if len(languages) == 0 {
			p.Faults.Addf(at, `Languages needs at least one, as in Languages("en", "zh")`)
		}
		p.Languages = append(p.Languages, texts(at, languages)...)
	})
}

// Messages adds to a language, or rewords it. A key is a rule's name, the key of
// a built-in message such as "min.string", or a text of your own from a message
// tag, a Validate method or a handler.Error. In a message, {field} and {param}
// stand for the field's name and the rule's parameter. What a language lacks is
// said in English.
func (a *App) Messages(language string, messages map[string]string) {
	entry := decl.Entry[map[string]string]{Key: decl.Text{Value: language, At: fault.Caller(0)}, Value: maps.Clone(messages)}
	a.declare(func(p *decl.Program) { p.Messages = append(p.Messages, entry) })
}
