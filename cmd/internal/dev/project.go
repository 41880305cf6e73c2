package dev

import (
	"context"
	"errors"
	"fmt"
	"path/filepath"
	"runtime"
	"slices"
	"strings"

	"github.com/shallot/shallot/cmd/internal/dotenv"
	"github.com/shallot/shallot/cmd/internal/golist"
)

const cliPackage = "github.com/shallot/shallot/cmd/cli"

// project is the files that a service is made from.
type project struct {
	main      string // the main package's import path
	dir       string // and its folder
	root      string // of its module
	config    string
	variables dotenv.Files
	usesCLI   bool // so it has the command check, and reloads on SIGHUP

	inputs  []string // the files that gen and go build read, or would if they were there
	folders []string // of packages, where a new file may be one more input
	embeds  []string // patterns for the trees where it may be, too
	// surveyed is what those places held when go was last asked.
	surveyed snapshot
}

func findProject(ctx context.Context, pattern, config string) (*project, error) {
	tool, err := golist.In(ctx, "")
	if err != nil {
		return nil, err
	}
	found, err := tool.Packages(ctx, pattern)
	found = slices.DeleteFunc(found, func(p *golist.Package) bool { return p.DepOnly })
	switch {
	case err != nil:
		return nil, err
	case len(found) == 1 && found[0].Name == "" && found[0].Error != nil:
		return nil, errors.New(found[0].Error.Err + ": run dev in the service's folder, or name its main package, as in: dev ./cmd/api")
	case len(found) != 1 || found[0].Name != "main" || found[0].Module == nil:
		return nil, fmt.Errorf("%s is not one main package of a module: name it, as in: dev ./cmd/api", pattern)
	}
	p := &project{main: found[0].ImportPath, dir: found[0].Dir, root: found[0].Module.Dir, config: config}
	return p, p.learn(ctx)
}

func (p *project) binaryName() string {
	if runtime.GOOS == "windows" {
		return filepath.Base(p.dir) + ".exe"
	}
	return filepath.Base(p.dir)
}

// patterns name what is generated: the main package, and the rest of its module.
func (p *project) patterns() []string { return []string{"./...", p.main} }

// learn asks go what the build reads. If go can't say, what was known stays.
func (p *project) learn(ctx context.Context, env ...string) error {
	p.surveyed = p.survey()
	tool, err := golist.In(ctx, p.root, env...)
	if err != nil {
		return err
	}
	packages, err := tool.Packages(ctx, p.patterns()...)
	if err != nil {
		return err
	}
	// A module that gives no package still has a say in versions. With a vendor folder, go lists none.
	modules, _ := tool.With(golist.Offline...).Modules(ctx, "all")
	p.inputs, p.folders, p.embeds = []string{filepath.Join(p.dir, "default.pgo")}, nil, nil
	for _, l := range packages {
		if l.ImportPath == p.main {
			p.usesCLI = slices.Contains(l.Deps, cliPackage)
		}
		if !l.Fixed && l.Dir != "" {
			p.addPackage(l)
			modules = append(modules, l.Module)
		}
	}
	for _, m := range modules {
		if m != nil && m.GoMod != "" && !golist.Within(tool.GOMODCACHE, m.GoMod) {
			p.inputs = append(p.inputs, m.GoMod, strings.TrimSuffix(m.GoMod, ".mod")+".sum", filepath.Join(m.Dir, "vendor", "modules.txt"))
		}
	}
	if tool.GOWORK != "" {
		p.inputs = append(p.inputs, tool.GOWORK, tool.GOWORK+".sum", filepath.Join(filepath.Dir(tool.GOWORK), "vendor", "modules.txt"))
	}
	for dir := p.root; dir != filepath.Dir(dir); dir = filepath.Dir(dir) {
		p.inputs = append(p.inputs, filepath.Join(dir, "go.work")) // one may be made
	}
	p.inputs = slices.Compact(slices.Sorted(slices.Values(p.inputs)))
	return nil
}

func (p *project) addPackage(l *golist.Package) {
	p.folders = append(p.folders, l.Dir)
	for _, name := range l.Inputs() {
		p.inputs = append(p.inputs, filepath.Join(l.Dir, name))
	}
	for _, pattern := range l.EmbedPatterns {
		p.embeds = append(p.embeds, filepath.Join(globQuoter.Replace(l.Dir), strings.TrimPrefix(pattern, "all:")))
	}
}

var globQuoter = strings.NewReplacer("[", "[[]", "*", "[*]", "?", "[?]")
