package config_test

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"testing/fstest"
	"time"
	"unicode/utf16"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/shallot/shallot/config"
	"github.com/shallot/shallot/internal/inside"
	"github.com/shallot/shallot/internal/startup/decl"
)

func parse(t *testing.T, text string) *decl.Config {
	t.Helper()
	cfg, err := config.Parse("c.yaml", []byte(text))
	require.NoError(t, err)
	return inside.Of(cfg)
}

func asUTF16(text string, bigEndian bool) string {
	var out []byte
	for _, unit := range utf16.Encode([]rune(text)) {
		if bigEndian {
			unit = unit<<8 | unit>>8
		}
		out = append(out, byte(unit), byte(unit>>8))
	}
	return string(out)
}

func TestFilesAreReadAsPeopleSaveThem(t *testing.T) {
	const plain = "middlewares:\n  http:\n    - café: 3\n"
	for name, text := range map[string]string{
		"plain":          plain,
		"BOM":            "\ufeff" + plain,
		"CRLF":           strings.ReplaceAll(plain, "\n", "\r\n"),
		"UTF-16 LE":      asUTF16("\ufeff"+plain, false),
		"UTF-16 BE":      asUTF16("\ufeff"+plain, true),
		"UTF-16, no BOM": asUTF16(plain, false),
		"markers":        "---\nmiddlewares:\n  http: [café: 3]\n...\n---\n",
		"quoted number":  "middlewares:\n  http: # layers\n    - café: \"3\"\nroutes:\n",
		"one for a list": "middlewares:\n  http:\n    {use: café, priority: 3}\n",
		"merge key":      "middlewares:\n  http:\n    - <<: {use: café, priority: 1}\n      priority: 3\n",
	} {
		list := parse(t, text).Middlewares.Get("http")
		require.Len(t, list, 1, name)
		assert.Equal(t, "café", list[0].Use.Value, name)
		assert.Equal(t, 3, list[0].Priority, name)
		assert.Equal(t, "c.yaml:3", list[0].Use.At.String(), name)
	}
	assert.Empty(t, parse(t, "").Servers)
	assert.Empty(t, parse(t, "# nothing yet\n").Servers)
}

func TestServerDefaults(t *testing.T) {
	s := parse(t, "servers: {http: {idle_timeout: 1m, max_header: 1.5 KiB}}").Servers.Get("http")
	assert.Equal(t, time.Minute, s.IdleTimeout)
	assert.EqualValues(t, 1536, s.MaxHeader)
	assert.Equal(t, 10*time.Second, s.ReadHeaderTimeout)
	assert.Equal(t, 30*time.Second, s.ShutdownTimeout)
	assert.EqualValues(t, 10<<20, s.MaxBody)
}

func TestMistakesNameTheirPlaceAndCause(t *testing.T) {
	t.Setenv("TOKEN", "hunter2-hunter2")
	for text, want := range map[string]string{
		"middleware: {}":                                        `c.yaml:1:1: unknown key "middleware" (did you mean "middlewares"?)`,
		"servers:\n  a: {adr: x}":                               `c.yaml:2:7: unknown key "adr" (did you mean "addr"?)`,
		"routes: {}\nroutes: {}":                                `c.yaml:2:1: duplicate key "routes" (first at line 1)`,
		"routes: {}\n---\nhooks: {}":                            `c.yaml:2: a second YAML document`,
		"servers:\n  a:\n    addr: ${NOPE}":                     `c.yaml:3:11: the environment variable NOPE is not set`,
		"servers:\n  a:\n    addr: ${A:x}":                      `c.yaml:3:11: a variable is written ${NAME} or ${NAME:-default}`,
		"servers:\n  a:\n    h2c: ${TOKEN}":                     `c.yaml:3:10: h2c: want true or false, not the value of ${TOKEN}`,
		"servers:\n  a: {idle_timeout: 5}":                      `c.yaml:2:21: idle_timeout: want a duration with a unit`,
		"servers:\n  a: {max_body: 1M}":                         `c.yaml:2:17: max_body: want a size such as 512, 64KiB or 10MB, not "1M"`,
		"servers:\n\ta: {}":                                     `c.yaml:2: invalid YAML: found character that cannot start any token (indent with spaces`,
		"routes:\n  http:\n    - {path: /u/{id}, handler: x}":   `c.yaml:3: invalid YAML: did not find expected ',' or '}' (inside {…} or […], quote`,
		"routes:\n  http:\n    - *nope":                         `c.yaml:3: invalid YAML: unknown anchor 'nope'`,
		"routes: &r\n  http: *r":                                `c.yaml:2:9: the alias *r is inside its own anchor`,
		"routes: !include other.yaml":                           `c.yaml:1:9: the YAML tag !include is not supported`,
		"routes:\n  http:\n    - path: /":                       `c.yaml:3:7: a route needs a path and a handler`,
		"routes:\n  http:\n    - {prefix: /, handler: x}":       `c.yaml:3:7: an entry is either a route`,
		"routes:\n  http: {method: [], path: /, handler: x}":    `c.yaml:2:18: method has no value`,
		"middlewares:\n  http:\n    - cors: {origins: [x]}":     `c.yaml:3:7: options go under with: write {use: cors, with: {…}}`,
		"middlewares:\n  http:\n    - cors: high":               `c.yaml:3:13: cors: want a whole number, not "high"`,
		"middlewares:\n  http:\n    - {usee: cors}":             `c.yaml:3:8: unknown key "usee" (did you mean "use"?)`,
		"middlewares:\n  http:\n    - {priority: 1, with: {}}":  `c.yaml:3:7: a reference needs a name`,
		"middlewares:\n  http:\n    - a\n    -":                 `c.yaml:4:6: http: this list item is empty`,
		"servers:\n  a:\n    addr:\u00a0x\n    h2c: true":       `c.yaml:4: invalid YAML: mapping values are not allowed in this context (this line or the one before has a no-break space`,
		"middlewares: [cors]":                                   `c.yaml:1:14: middlewares: want the server's name first, such as "http:", not a list`,
		"hooks:\n  http:\n    - {use: x}":                       `c.yaml:3:7: a hook needs either event and use`,
		"policies:\n  http:\n    - {match: /*}":                 `c.yaml:3:7: a policy needs match and require`,
		"routes:\n  caf\xe9: []":                                `c.yaml:2: byte 0xE9 is not UTF-8 text`,
		"dependencies:\n  a: {use: b, with: {x: 1}, prio: 1}\n": `c.yaml:2:29: unknown key "prio" (known: use, with)`,
	} {
		_, err := config.Parse("c.yaml", []byte(text))
		if assert.ErrorContains(t, err, want, text) {
			assert.NotContains(t, err.Error(), "\n", "one mistake, one message")
		}
	}
}

func TestADirectoryHasAFileForEachKey(t *testing.T) {
	files := fstest.MapFS{
		"conf/servers.yml":      {Data: []byte("http: {addr: ':1'}")},
		"conf/middlewares.yaml": {Data: []byte("# first\nhttp: [a]")},
		"conf/hooks.yaml":       {},
		"conf/README.md":        {Data: []byte("notes")},
		"conf/.routes.yaml.swp": {Data: []byte("\x00")},
		"conf/public/a.yaml":    {Data: []byte("not: configuration")},
	}
	loaded, err := config.LoadFS(files, "conf")
	require.NoError(t, err)
	cfg := inside.Of(loaded)
	assert.Equal(t, ":1", cfg.Servers.Get("http").Addr)
	assert.Equal(t, "conf/middlewares.yaml:2", cfg.Middlewares.Get("http")[0].Use.At.String())

	files["conf/servers.yaml"] = &fstest.MapFile{}
	files["conf/route.yaml"] = &fstest.MapFile{}
	files["conf/policies.yaml"] = &fstest.MapFile{Data: []byte("policies:\n  http: []")}
	_, err = config.LoadFS(files, "conf")
	assert.EqualError(t, err, `conf/policies.yaml:1:1: this file holds what stands under "policies": remove that line
conf/route.yaml: unknown configuration file (did you mean "routes.yaml"?)
conf/servers.yml: conf/servers.yaml holds the same key: keep one of the two`)

	_, err = config.LoadFS(files, "missing")
	assert.EqualError(t, err, "missing: can't read the configuration: file does not exist")
}

func TestPathsAreRelativeToTheirFile(t *testing.T) {
	file := filepath.Join(t.TempDir(), "shallot.yaml")
	require.NoError(t, os.WriteFile(file, []byte("servers: {http: {static: {dir: public}}}"), 0o600))
	cfg, err := config.Load(file)
	require.NoError(t, err)
	assert.EqualValues(t, filepath.Join(filepath.Dir(file), "public"), inside.Of(cfg).Servers.Get("http").Static[0].Dir)
}

func FuzzParse(f *testing.F) {
	f.Add("servers: {http: {addr: '${A:-:1}', static: {dir: x}, tls: {cert: a}}}\ndependencies: {a: {use: b, with: {c: [1]}}}")
	f.Add("routes:\n  http:\n  - &g {prefix: /a, middleware: [b: 1], routes: {path: /, handler: c}}\n  - {<<: *g, host: h}")
	f.Add("hooks: {http: {events: {before_serve: a, x: }}}\npolicies: {http: {match: /*, require: a}}\n? [a]\n: |\n  b")
	f.Fuzz(func(t *testing.T, text string) {
		cfg, err := config.Parse("c.yaml", []byte(text))
		require.NotNil(t, cfg)
		if err != nil {
			require.True(t, strings.HasPrefix(err.Error(), "c.yaml"), "a mistake without a place: %v", err)
		}
	})
}

func Example() {
	_, err := config.Parse("shallot.yaml", []byte(`
servers:
  http: {adr: "127.0.0.1:8080", max_body: lots}
`))
	fmt.Println(err)
	// Output:
	// shallot.yaml:3:10: unknown key "adr" (did you mean "addr"?)
	// shallot.yaml:3:43: max_body: want a size such as 512, 64KiB or 10MB, not "lots"
}
