package core

import (
	"github.com/shallot/shallot/internal/edition"
	"github.com/shallot/shallot/internal/fault"
	"github.com/shallot/shallot/internal/startup/decl"
)

// Strict makes every warning an error, at start-up and on each reload. It also
// holds contracts to their word while serving: a request that reaches a handler
// or layer without a key that an earlier one promised gets a 500, and the log
// names that layer.
func (a *App) Strict() {
	a.declare(func(p *decl.Program) { p.Strict = true })
}

// Edition says which edition the service is written for, as the go line of a
// go.mod does. The latest is 2, and the default is 1. It decides a few defaults,
// such as stall_timeout. The key `edition` in the configuration wins over it.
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

// Deliberate drops the warnings whose text contains one of phrases, as the key
// `deliberate` does in YAML. Use it for a case that is meant as it is written.
func (a *App) Deliberate(phrases ...string) {
	at := fault.Caller(0)
	a.declare(func(p *decl.Program) { p.Deliberate = append(p.Deliberate, texts(at, phrases)...) })
}
