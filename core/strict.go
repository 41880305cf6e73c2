package core

import (
	"github.com/shallot/shallot/internal/edition"
	"github.com/shallot/shallot/internal/fault"
	"github.com/shallot/shallot/internal/startup/decl"
)

// Strict makes every warning of the App's edition an error, at start-up and on
// each reload. A newer one is logged, and stops nothing.
//
// It also holds contracts to their word while serving: a request that reaches a handler
// or layer without a key that an earlier one promised gets a 500, and the log
// names that layer.
func (a *App) Strict() {
	a.declare(func(p *decl.Program) { p.Strict = true })
}

// Edition says which edition the service is written for, as the go line of a
// go.mod does. The latest is 2, and the default is 1. It decides a few defaults,
// such as stall_timeout, and which warnings [App.Strict] makes errors. The key
// `edition` in the configuration wins over it.
func (a *App) Edition(n int) {
	at := fault.Caller(0)
	a.declare(func(p *decl.Program) {
		p.Edition = edition.Number(n)
		a.registry.Configure(a.config, p.Edition)
		if err := p.Edition.Check(); err != nil {
			p.Faults.Addf(at, "%v", err)
		}
	})
}

// Deliberate drops the warnings that have one of phrases as their code, such as
// "unused-dependency", or in their text. Use it for a case that is meant as it is
// written. The key `deliberate` does the same in YAML.
func (a *App) Deliberate(phrases ...string) {
	at := fault.Caller(0)
	a.declare(func(p *decl.Program) {
		for _, phrase := range texts(at, phrases) {
			p.Deliberate = append(p.Deliberate, decl.Deliberate{Phrase: phrase})
		}
	})
}
