package mutation_test

import (
	"bytes"
	"encoding/json"
	"fmt"
	"maps"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/shallot/shallot/tests/internal/trial"
)

const (
	module = "github.com/shallot/shallot"
	// scratch is under tests, so that it may import the package trial.
	scratch = module + "/tests/scratch"
)

func shopProbes() []trial.Probe {
	probes := []trial.Probe{}
	for _, token := range []string{"", "demo"} {
		for _, request := range []string{
			"GET /", "GET /me", "GET /nowhere", "GET /books", "GET /books?q=eliot", "GET /catalogue?limit=1", "GET /books?limit=0", "GET /books/2",
			`POST /books {"title":"Persuasion","author":"Austen"}`, "POST /books {}",
			`POST /orders {"book":1}`, `POST /orders {"book":1,"quantity":0}`, "POST /orders book=1&quantity=2", "GET /orders",
		} {
			words := append(strings.Fields(request), "")
			probes = append(probes, trial.Probe{Server: "http", Method: words[0], Target: words[1], Body: words[2], Token: token})
		}
	}
	return append(probes, trial.Probe{Server: "admin", Method: "GET", Target: "/report/sales"}, trial.Probe{Server: "admin", Method: "GET", Target: "/healthz"})
}

func must(t *testing.T, dir string, stdin []byte, name string, args ...string) []byte {
	t.Helper()
	var stderr strings.Builder
	cmd := exec.CommandContext(t.Context(), name, args...)
	cmd.Dir, cmd.Stdin, cmd.Stderr = dir, bytes.NewReader(stdin), &stderr
	stdout, err := cmd.Output()
	require.NoError(t, err, stderr.String())
	return stdout
}

// newModule returns a folder with a module that uses this checkout.
func newModule(t *testing.T) string {
	root, err := filepath.Abs("../..")
	require.NoError(t, err)
	f := read(t, "go.[ms]*")
	f["go.mod"] = fmt.Sprintf("%s\nrequire %s v0.0.0\nreplace %[2]s => %q\n", strings.Replace(f["go.mod"], module, scratch, 1), module, root)
	return f.write(t, t.TempDir())
}

// buildDriver generates code for each variant of the source, and links them all.
// Only the first variant's source stays in dir.
func buildDriver(t *testing.T, dir string, variants []mutant, config files) (binary string) {
	var imports, list string
	for i, v := range variants {
		name := fmt.Sprint("shop", i)
		config.write(t, filepath.Join(writeLibrary(t, dir, name, v.files), "config"))
		imports, list = imports+fmt.Sprintf("import %q\n", scratch+"/"+name), list+name+".New, "
	}
	must(t, dir, nil, "go", "run", module+"/cmd/shallot-kit", "gen", "./...")
	files{
		"main.go":     read(t, "tests/mutation/testdata/driver.go.txt")["driver.go.txt"],
		"variants.go": "package main\n" + imports + "func init() { variants = append(variants, " + list + ") }\n",
	}.write(t, dir)
	binary = filepath.Join(t.TempDir(), "driver.exe")
	must(t, dir, nil, "go", "build", "-o", binary, ".")
	for i := 1; i < len(variants); i++ {
		require.NoError(t, os.RemoveAll(filepath.Join(dir, fmt.Sprint("shop", i))))
	}
	return binary
}

func writeLibrary(t *testing.T, dir, name string, source files) string {
	library := files{"export.go": "package " + name + "\n\nvar New = newApp\n"}
	for file, text := range source {
		library[file] = strings.Replace(text, "package main\n", "package "+name+"\n", 1)
	}
	return library.write(t, filepath.Join(dir, name))
}

func TestSlipsInTheBookshop(t *testing.T) {
	if testing.Short() {
		t.Skip("it builds some thirty variants of the example")
	}
	t.Setenv("CLERK_TOKEN", "")
	source, config := read(t, "examples/bookshop/*.go"), read(t, "examples/bookshop/config/*")
	maps.DeleteFunc(source, func(name, _ string) bool { return strings.HasSuffix(name, "_test.go") || name == "shallot_gen.go" })
	directives, code := sourceSlips(source)
	compiled := distinct(slices.Concat(directives, code))
	dir, probes := newModule(t), shopProbes()
	driver := buildDriver(t, dir, append([]mutant{{files: source}}, compiled...), config)
	try := func(variant int, configs ...string) (results []trial.Result) {
		job, err := json.Marshal(map[string]any{"Probes": probes, "Variant": variant, "Configs": configs})
		require.NoError(t, err)
		require.NoError(t, json.Unmarshal(must(t, dir, job, driver), &results))
		return results
	}
	unchanged := config.write(t, t.TempDir())
	original := try(0, unchanged)[0]

	mutants := yamlSlips(t, config)
	var paths []string
	for _, m := range mutants {
		paths = append(paths, m.files.write(t, t.TempDir()))
	}
	results := try(0, paths...)
	for i, m := range compiled {
		mutants, results = append(mutants, m), append(results, try(i+1, unchanged)...)
	}
	for _, m := range directives {
		writeLibrary(t, dir, "shop0", m.files)
		r := try(0, unchanged)[0]
		assert.NotEmpty(t, r.Refusal, "%s: %s has no effect until gen runs", m.kind, m.what)
		mutants, results = append(mutants, mutant{kind: staleGeneration, what: m.what}), append(results, r)
	}
	judge(t, probes, original, mutants, results)
}
