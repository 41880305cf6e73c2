// Package golist asks the go command what a build consists of.
package golist

import (
	"bytes"
	"context"
	"encoding/json"
	"fmt"
	"os/exec"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"time"
)

// limit leaves time to download every module of a large service.
const limit = 10 * time.Minute

// Package is a package as go list describes it.
type Package struct {
	ImportPath, Name, Dir string
	DepOnly, Standard     bool
	Deps                  []string
	ImportMap             map[string]string
	Module                *Module
	Error                 *struct{ Err string }

	GoFiles, CgoFiles, IgnoredGoFiles, TestGoFiles, XTestGoFiles        []string
	CFiles, CXXFiles, MFiles, HFiles, FFiles, SFiles, IgnoredOtherFiles []string
	SwigFiles, SwigCXXFiles, SysoFiles, EmbedPatterns, EmbedFiles       []string

	// Fixed is for what never changes: the standard library and the module cache.
	Fixed bool `json:"-"`
}

// Module is a module as go list describes it.
type Module struct {
	Path, Dir, GoMod string
	Main             bool
}

// Editable reports whether p is the user's to change. A vendored module has no Dir.
func (p *Package) Editable() bool {
	return !p.Fixed && p.Dir != "" && (p.Module == nil || p.Module.Dir != "")
}

// Inputs lists the files of p that a build reads, if only for their constraints.
func (p *Package) Inputs() []string {
	ignored := slices.DeleteFunc(slices.Clone(p.IgnoredGoFiles), func(name string) bool { return strings.HasSuffix(name, "_test.go") })
	return slices.Concat(p.GoFiles, p.CgoFiles, ignored, p.CFiles, p.CXXFiles, p.MFiles, p.HFiles, p.FFiles, p.SFiles,
		p.IgnoredOtherFiles, p.SwigFiles, p.SwigCXXFiles, p.SysoFiles, p.EmbedFiles)
}

// Tool is the go command as it runs in one folder.
type Tool struct {
	Dir   string
	Flags []string // for go list

	// These are what go env says.
	GOMOD, GOWORK, GOMODCACHE, GOFLAGS string

	program string
	env     []string
}

// Offline is the environment in which go fetches no module, private or not.
var Offline = []string{"GOPROXY=off", "GONOPROXY=none", "GOVCS=*:off"}

// In returns the go command of dir, with env added to this process's environment.
func In(ctx context.Context, dir string, env ...string) (*Tool, error) {
	return At(ctx, "go", dir, env...)
}

// At is In for the go command at a path.
func At(ctx context.Context, program, dir string, env ...string) (*Tool, error) {
	t := &Tool{Dir: dir, program: program, env: env}
	out, err := t.run(ctx, "env", "-json", "GOMOD", "GOWORK", "GOMODCACHE", "GOFLAGS")
	if err != nil {
		return nil, err
	}
	if err := json.Unmarshal(out, t); err != nil {
		return nil, fmt.Errorf("read the output of go env: %w", err)
	}
	if t.GOWORK == "off" {
		t.GOWORK = ""
	}
	return t, nil
}

// With returns t with more variables set.
func (t Tool) With(env ...string) *Tool {
	t.env = slices.Concat(t.env, env)
	return &t
}

// Packages lists what patterns match and all that they import, which comes first.
func (t *Tool) Packages(ctx context.Context, patterns ...string) ([]*Package, error) {
	all, err := list[Package](ctx, t, "-deps", patterns)
	for _, p := range all {
		p.Fixed = p.Standard || Within(t.GOMODCACHE, p.Dir)
	}
	return all, err
}

// Modules lists the modules that patterns match, or else the main ones.
func (t *Tool) Modules(ctx context.Context, patterns ...string) ([]*Module, error) {
	return list[Module](ctx, t, "-m", patterns)
}

// list asks only for the fields of T, since go takes long to fill in some others.
func list[T any](ctx context.Context, t *Tool, mode string, patterns []string) (all []*T, err error) {
	var fields []string
	for field := range reflect.TypeFor[T]().Fields() {
		fields = append(fields, field.Name)
	}
	out, err := t.run(ctx, slices.Concat([]string{"list", "-e", mode, "-json=" + strings.Join(fields, ",")}, t.Flags, []string{"--"}, patterns)...)
	if err != nil {
		return nil, err
	}
	for decoder := json.NewDecoder(bytes.NewReader(out)); decoder.More(); {
		all = append(all, new(T))
		if err := decoder.Decode(all[len(all)-1]); err != nil {
			return nil, fmt.Errorf("read the output of go list: %w", err)
		}
	}
	return all, nil
}

func (t *Tool) run(ctx context.Context, args ...string) ([]byte, error) {
	ctx, cancel := context.WithTimeout(ctx, limit)
	defer cancel()
	var stderr bytes.Buffer
	cmd := exec.CommandContext(ctx, t.program, args...)
	cmd.Dir, cmd.Stderr, cmd.WaitDelay = t.Dir, &stderr, time.Second
	cmd.Env = append(cmd.Environ(), t.env...)
	out, err := cmd.Output()
	if err != nil {
		return nil, fmt.Errorf("go %s: %w\n%s", args[0], err, bytes.TrimSpace(stderr.Bytes()))
	}
	return out, nil
}

// Within reports whether path is dir or lies below it.
func Within(dir, path string) bool {
	rest, err := filepath.Rel(dir, path)
	return dir != "" && err == nil && filepath.IsLocal(rest)
}
