package core

import (
	"bytes"
	"slices"

	"github.com/shallot/shallot/config"
	"github.com/shallot/shallot/internal/fault"
	"github.com/shallot/shallot/internal/startup/decl"
	"github.com/shallot/shallot/internal/startup/sources"
)

// Defaults lays a module's configuration beneath the service's own, and over the
// defaults given before. A shared package brings its layers and settings this way:
//
//	//go:embed defaults.yaml
//	var files embed.FS
//
//	func Register(app *core.App) {
//		cfg, _ := config.LoadFS(files, "defaults.yaml") // the App reports its mistakes
//		app.Defaults(cfg)
//	}
//
// Maps merge by key. The lists of middlewares, hooks, routes, exceptions, policies,
// workers and deliberate are appended to, and other values replaced. The same
// defaults count once, however many packages give them.
func (a *App) Defaults(cfg *config.Config) {
	module := openConfig(cfg)
	if module == nil {
		a.failf(fault.Caller(0), "Defaults needs a configuration from config.LoadFS, Load or Parse")
		return
	}
	a.restack(func(s *decl.Stack) {
		if !slices.ContainsFunc(s.Defaults, func(old *sources.Text) bool { return sameText(old, module.Stack.Own) }) {
			s.Defaults = append(slices.Clip(s.Defaults), module.Stack.Own)
		}
	})
}

func sameText(a, b *sources.Text) bool {
	return a.Name == b.Name && slices.EqualFunc(a.Files, b.Files, func(a, b sources.File) bool {
		return a.Name == b.Name && bytes.Equal(a.Data, b.Data)
	})
}

// Env lays an environment over the configuration: env/NAME.yaml or env/NAME/, in
// its directory or beside its file. It wins over the variable SHALLOT_ENV, and the
// flag --env over it. An unknown one is a mistake, and "" chooses none.
func (a *App) Env(name string) { a.restack(func(s *decl.Stack) { s.Env = &name }) }

// restack changes what lies around the service's own configuration, for reloads too.
func (a *App) restack(change func(*decl.Stack)) {
	a.mu.Lock()
	defer a.mu.Unlock()
	change(&a.around)
	a.setConfig(a.stackOn(a.config.Stack.Own).Load())
}

// stackOn returns the App's sources with own as the service's. The caller holds a.mu.
func (a *App) stackOn(own *sources.Text) decl.Stack {
	s := a.around
	s.Own = own
	return s
}

// among returns a configuration that was loaded alone as it is among the App's sources.
func (a *App) among(alone *decl.Config) *decl.Config {
	a.mu.Lock()
	defer a.mu.Unlock()
	if s := a.around; s.Defaults == nil && s.Env == nil && s.Variables == nil {
		return alone
	}
	s := a.stackOn(nil).Reread()
	s.Own = alone.Stack.Own
	return s.Load()
}
