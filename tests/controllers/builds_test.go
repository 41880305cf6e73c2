//go:build unix

package controllers_test

import (
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

const guardSource = `package guard

import "context"

//shallot:controller abstract
type Staff struct{}

//shallot:controller
type Vault struct{}

//shallot:get /
func (*Vault) Open(context.Context) (string, error) { return "gold", nil }
`

const deskSource = `package main

import (
	"context"

	"example.com/guard"
)

//shallot:controller
type Desk struct{ guard.Staff }

//shallot:get /
func (*Desk) Show(context.Context) error { return nil }
`

func (f folder) write(name, text string) {
	f.t.Helper()
	require.NoError(f.t, os.MkdirAll(filepath.Dir(filepath.Join(f.dir, name)), 0o777))
	require.NoError(f.t, os.WriteFile(filepath.Join(f.dir, name), []byte(text), 0o666))
}

func (f folder) in(dir string) folder { return folder{f.t, filepath.Join(f.dir, dir), f.env} }

func (f folder) with(env ...string) folder { return folder{f.t, f.dir, slices.Concat(f.env, env)} }

// addGuard gives the service a second module in dir, whose controllers it registers and embeds.
func (f folder) addGuard(dir string) {
	f.write(dir+"/go.mod", "module example.com/guard\n\ngo 1.26.0\n")
	f.write(dir+"/guard.go", guardSource)
	f.write("desk.go", deskSource)
	f.edit("main.go", "import (", "import (\n\t\"example.com/guard\"")
	f.edit("main.go", "\treturn app", "\tguard.RegisterAnnotations(app)\n\treturn app")
}

func (f folder) replaceGuard(dir string) {
	f.run(0, "go", "mod", "edit", "-require=example.com/guard@v0.0.0", "-replace=example.com/guard="+dir)
}

func TestStaleCodeIsFoundInEveryModuleOnDisk(t *testing.T) {
	for name, join := range map[string]func(f folder) folder{
		"a workspace": func(f folder) folder {
			f.write("../go.work", "go 1.26.0\nuse ./guard\nuse ./"+filepath.Base(f.dir)+"\n")
			return f.with("GOWORK=")
		},
		"GOWORK": func(f folder) folder {
			f.write("../other.work", "go 1.26.0\nuse ./guard\nuse ./"+filepath.Base(f.dir)+"\n")
			return f.with("GOWORK=" + filepath.Join(f.dir, "../other.work"))
		},
		"a replacement": func(f folder) folder {
			f.replaceGuard("../guard")
			return f
		},
	} {
		t.Run(name, func(t *testing.T) {
			f, shallot := newService(t)
			f.addGuard("../guard")
			f = join(f)
			service := filepath.Join(t.TempDir(), "service")
			f.run(0, shallot, "gen", ".", "example.com/guard")
			f.run(0, "go", "build", "-o", service, ".")
			assert.Contains(t, f.run(0, service, "check"), " 0 warnings")
			assert.Contains(t, f.with("GOMODCACHE="+t.TempDir(), "GOWORK=off").run(0, service, "check"), " 0 warnings", "without its imports")

			f.edit("../guard/guard.go", "//shallot:get /\n", "//shallot:get /\n//shallot:middleware etag\n")
			assert.Regexp(t, `guard.go:12: the directives here differ`, f.run(1, service, "check"))
			assert.Contains(t, f.with("PATH=").run(1, service, "check"), "the directives here differ", "by the go that built it")
			assert.Contains(t, f.run(1, shallot, "gen", "--check"), "guard/shallot_gen.go is stale")
			if name == "a replacement" {
				f.run(0, shallot, "gen")
			} else {
				f.in("..").run(0, shallot, "gen")
			}
			assert.Contains(t, f.read("../guard/shallot_gen.go"), "etag")
			f.run(0, service, "check")
		})
	}
}

func TestGenLeavesVendorAlone(t *testing.T) {
	f, shallot := newService(t)
	f.addGuard("guard")
	f.replaceGuard("./guard")
	f.run(0, shallot, "gen", ".", "example.com/guard")
	f.run(0, "go", "mod", "vendor")
	const vendored = "vendor/example.com/guard/"
	f.edit(vendored+"guard.go", "//shallot:get /\n", "//shallot:get /other\n")
	f.run(0, shallot, "gen")
	assert.Contains(t, f.run(1, shallot, "gen", "example.com/guard"), "in its own module")
	assert.NotContains(t, f.read(vendored+"shallot_gen.go"), "other")
}

func TestEmbeddersFollowASharedController(t *testing.T) {
	f, shallot := newService(t)
	f.write("base/base.go", "package base\n\n//shallot:controller abstract\ntype Staff struct{}\n")
	f.edit("index_controller.go", `import "context"`, `import ("context"; "example.com/shop/base")`)
	f.edit("index_controller.go", "struct{ greeting Greeting }", "struct{ greeting Greeting; base.Staff }")
	f.edit("index_controller.go", "{greeting}", "{greeting: greeting}")
	service := filepath.Join(t.TempDir(), "service")
	f.run(0, shallot, "gen")
	f.run(0, "go", "build", "-o", service, ".")
	f.run(0, service, "check")

	embedder := f.read("shallot_gen.go")
	f.edit("base/base.go", "type", "//shallot:middleware etag\ntype")
	f.in("base").run(0, shallot, "gen")
	assert.Contains(t, f.read("shallot_gen.go"), "etag")

	f.write("shallot_gen.go", embedder)
	assert.Regexp(t, `base.go:4: the directives here differ from \S*shallot_gen.go`, f.run(1, service, "check"))
	f.run(1, shallot, "gen", "--check", "./base")
}

func TestGeneratedCodeSuitsEveryBuild(t *testing.T) {
	f, shallot := newService(t)
	const (
		controller = "//shallot:controller\ntype Pro struct{}\n"
		tagged     = "//go:build pro\n\npackage main\n\n"
	)
	pro, generated := f.with("GOFLAGS=-buildvcs=false -tags=pro"), f.read("shallot_gen.go")
	f.write("plain.go", "package main\n\n//shallot:autocontroller\ntype Plain struct{}\n")
	for name, text := range map[string]string{
		"pro.go":         tagged + controller,
		"component.go":   tagged + "//shallot:component\nfunc NewCount() int { return 0 }\n",
		"constructor.go": tagged + "func NewPlain() *Plain { return nil }\n",
		"action.go":      tagged + "import \"context\"\n\nfunc (*Plain) Show(context.Context, *struct{}) (int, error) { return 0, nil }\n",
		"os_" + strings.TrimSpace(f.run(0, "go", "env", "GOOS")) + ".go": "package main\n\n" + controller,
	} {
		f.write(name, text)
		assert.Regexp(t, name+`:\d+: .* only in builds with .*: move it`, pro.run(1, shallot, "gen"))
		require.NoError(t, os.Remove(filepath.Join(f.dir, name)))
	}
	assert.Equal(t, generated, f.read("shallot_gen.go"))

	f.write("constructor.go", tagged+"func NewPlain() *Plain { return nil }\n")
	assert.Regexp(t, `constructor.go:5: .*NewPlain`, f.run(0, shallot, "gen"), "it is left out, but not in silence")
	f.write("free.go", "//go:build !pro\n\npackage main\n\nfunc NewPlain() *Plain { return nil }\n")
	f.write("pro/pro.go", "//go:build pro\n\npackage pro\n\n"+controller)
	assert.Regexp(t, `pro.go:5: .*leaves out`, f.run(0, shallot, "gen"))
	assert.NotContains(t, pro.run(0, shallot, "gen"), "warning")
	f.run(0, "go", "vet", "./...")
	pro.run(0, "go", "vet", "./...")

	// This is what the released generator wrote for a controller behind a tag.
	f.write("old.go", "package main\n\n"+controller)
	pro.run(0, shallot, "gen")
	f.write("old.go", "//go:build pro\npackage main\n"+controller)
	assert.Contains(t, pro.run(0, shallot, "gen", "--check"), "warning: old.go:4")
}

func TestCheckReadsTheBuildThatMadeTheProgram(t *testing.T) {
	f, _ := newService(t)
	service := filepath.Join(t.TempDir(), "service")
	f.run(0, "go", "build", "-tags=pro", "-o", service, ".")
	f.write("extra.go", "//go:build pro\n\npackage main\n\n//shallot:controller\ntype Extra struct{}\n")
	assert.Contains(t, f.with("GOFLAGS=-tags=other").run(1, service, "check"), "extra.go:5: the directives here differ")
	f.edit("extra.go", "build pro", "build !pro")
	assert.Regexp(t, `extra.go:5: .*this build excludes`, f.run(1, service, "check"))

	// Without paths in it, the program knows only the go on the path.
	f.run(0, "go", "build", "-trimpath", "-tags=pro", "-o", service, ".")
	f.with("PATH=").run(0, service, "check")

	// A go command that never answers is given up on, and is kept off the network.
	fake := folder{t, t.TempDir(), nil}
	fake.write("go", "#!/bin/sh\necho $GOPROXY $GONOPROXY $GOTOOLCHAIN >"+fake.dir+"/env\nexec /bin/sleep 300\n")
	require.NoError(t, os.Chmod(filepath.Join(fake.dir, "go"), 0o700))
	f.with("PATH="+fake.dir, "GOPROXY=direct", "GOTOOLCHAIN=auto").run(0, service, "check")
	assert.Equal(t, "off none local\n", fake.read("env"))
}
