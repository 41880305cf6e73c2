package commands_test

import (
	"bytes"
	"encoding/json"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/santhosh-tekuri/jsonschema/v6"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gopkg.in/yaml.v3"

	"github.com/shallot/shallot/core"
	"github.com/shallot/shallot/pipeline"
)

func compileSchema(t *testing.T, r result) *jsonschema.Schema {
	t.Helper()
	document, err := jsonschema.UnmarshalJSON(strings.NewReader(r.stdout))
	require.NoError(t, err, r.stderr)
	compiler := jsonschema.NewCompiler()
	require.NoError(t, compiler.AddResource("urn:shallot", document))
	schema, err := compiler.Compile("urn:shallot")
	require.NoError(t, err)
	return schema
}

func validate(t *testing.T, schema *jsonschema.Schema, text string) error {
	t.Helper()
	var value any
	require.NoError(t, yaml.Unmarshal([]byte(text), &value), text)
	data, err := json.Marshal(value)
	require.NoError(t, err)
	value, err = jsonschema.UnmarshalJSON(bytes.NewReader(data))
	require.NoError(t, err)
	return schema.Validate(value)
}

func TestSchemaAcceptsTheRepositorysConfigurations(t *testing.T) {
	keys := []string{"servers", "dependencies", "middlewares", "routes", "hooks", "exceptions", "policies"}
	schemas := map[string]*jsonschema.Schema{"": compileSchema(t, run(t, "schema"))}
	for _, key := range keys {
		schemas[key] = compileSchema(t, run(t, "schema", key+".yaml"))
	}
	var seen []string
	for _, root := range []string{"../../examples", "../../cmd/internal/scaffold/templates", "testdata/shop", "testdata/old", "testdata/new"} {
		require.NoError(t, filepath.WalkDir(root, func(path string, _ fs.DirEntry, err error) error {
			if _, missing := os.Stat(filepath.Join(path, "go.mod")); missing == nil {
				return fs.SkipDir // Its settings and components are in no schema but its own.
			}
			key, isYAML := strings.CutSuffix(filepath.Base(path), ".yaml")
			if err != nil || !isYAML {
				return err
			}
			if schemas[key] == nil {
				key = ""
			}
			text, err := os.ReadFile(path)
			assert.NoError(t, validate(t, schemas[key], string(text)), path)
			seen = append(seen, key)
			return err
		}))
	}
	assert.Len(t, slices.Compact(slices.Sorted(slices.Values(seen))), len(schemas), "each schema is used")
	assert.Error(t, validate(t, schemas["routes"], "routes: {http: []}"), "a directory's file doesn't repeat its key")
}

// Each line is a whole configuration, on which the schema and check must agree.
const acceptedLines = `
policies: {http: {meta: permission, require: auth}}
middlewares: {http: [{use: rate-limit, with: {by: }}]}
{}
servers:
{servers: {http: }, routes: {http: }, hooks: , middlewares: {http: []}}
servers: {http: {addr: "${NO_SUCH:-:80}", max_body: 1.5 MB, max_header: 4096, h2c: yes, http2: "false", read_timeout: 1m30s, idle_timeout: 0}}
servers: {http: {timing: off, trailing_slash: redirect}, b: {addr: ":2", timing: header, trailing_slash: strict}, c: {addr: ":3", timing: spans}}
servers: {http: {timing: "${NO_SUCH:-off}", max_body: "${NO_SUCH:-1MiB}", core: app.Core, static: {dir: .}}}
middlewares: {http: [cors, etag: -3, compress: "2", timeout: "${NO_SUCH:-1}", {use: audit}]}
middlewares: {http: cors}
middlewares: {http: [{use: cors, priority: "3", match: /a, host: a.test, with: {origins: https://a.test, max_age: 1h}}]}
middlewares: {http: [{use: audit, with: {level: "1_000", label: 7}}, {use: auth, with: {}}, {use: etag, with: }]}
{dependencies: {mine: audit, limit: {use: rate-limit, with: {limit: 5}}}, middlewares: {http: [mine, {use: limit, with: {per: 1s}}]}}
routes: {http: {method: get, path: /, handler: {use: respond, with: {status: "201", body: 12, headers: {A: true}}}}}
routes: {http: [{prefix: /a, without: auth, meta: {a: 1}, hooks: {event: after_serve, use: app.Stats}, routes: [{routes: [{path: /b, handler: echo}]}]}]}
routes: {http: [&base {path: /a, handler: echo}, {<<: *base, path: /b}]}
hooks: {http: [{event: before_serve, use: cors, with: {methods: GET}}, {match: /a, events: {after_output: app.Stats, before_output: {use: headers}}}]}
{exceptions: {http: app.Errors}, policies: {http: {match: /*, require: auth}}}
middlewares: {http: [{use: nested, with: {ratio: "0.5", count: 1, any: [1, {a: b}], rules: {name: a, rules: [{name: b}]}}}]}
`

const refusedLines = `
policies: {http: {require: auth}}
middlewares: {http: [{use: rate-limit, with: {by: [a]}}]}
routes: {http: {path: /, handler: {use: health, with: {checks: [{use: cors, with: {origin: a}}]}}}}
rotues: {}
servers: [http]
servers: {http: {adr: ":80"}}
servers: {http: {timing: always}}
servers: {http: {trailing_slash: ignore}}
servers: {http: {read_timeout: 5}}
servers: {http: {max_body: huge}}
servers: {http: {h2c: maybe}}
servers: {http: {tls: {certificate: a}}}
middlewares: {http: [cors: high]}
middlewares: {http: [cors: {origins: a}]}
middlewares: {http: [{cors: 1, etag: 2}]}
middlewares: {http: [~]}
middlewares: {http: [{use: cors, priority: 1.5}]}
middlewares: {http: [{use: cors, with: {origin: a}}]}
middlewares: {http: [{use: audit, with: {level: loud}}]}
middlewares: {http: [{use: auth, with: {level: 1}}]}
middlewares: {http: [{use: nested, with: {count: -1}}]}
middlewares: {http: [{use: nested, with: {rules: {rules: {nmae: a}}}}]}
dependencies: {limit: {use: rate-limit, with: {per: often}}}
routes: {http: [{path: /}]}
routes: {http: [{path: /, handler: echo, prefix: /a}]}
routes: {http: [{path: /, handler: {with: {}}}]}
routes: {http: [{routes: [{path: /, handler: echo, middlewares: []}]}]}
hooks: {http: [{event: before, use: app.Stats}]}
hooks: {http: [{use: app.Stats}]}
hooks: {http: [{events: {later: app.Stats}}]}
hooks: {http: [{event: before_serve, use: headers, with: {request: {sett: {}}}}]}
policies: {http: [{match: /*}]}
`

type rule struct {
	Name  string
	Rules []rule
}

type nestedOptions struct {
	Ratio float64
	Count uint
	Any   any
	Rules []rule
}

func TestSchemaAgreesWithCheck(t *testing.T) {
	c := container()
	c.Register("nested", func(nestedOptions) pipeline.MiddlewareFunc { return pass })
	app := core.New(nil, c)
	schema := compileSchema(t, runApp(t, app, "schema"))
	for lines, valid := range map[string]bool{acceptedLines: true, refusedLines: false} {
		for line := range strings.Lines(lines[1:]) {
			r := runApp(t, app, "check", "-c", write(t, line))
			assert.Equal(t, valid, r.code == 0, "check: %s%s", line, r.stderr)
			err := validate(t, schema, line)
			assert.Equal(t, valid, err == nil, "schema: %s%v", line, err)
		}
	}
}

func TestSchemaDescribesAServicesOwnOptions(t *testing.T) {
	type property struct{ Description string }
	schema := decode[struct {
		Definitions map[string]struct{ Properties map[string]property }
	}](t, run(t, "schema", "middlewares"))
	assert.Equal(t, map[string]property{"level": {"How much to record."}, "label": {}}, schema.Definitions["commands_test.auditOptions"].Properties)
}

func TestSchemaIsValidWithNoComponents(t *testing.T) {
	schema := compileSchema(t, runApp(t, core.New(nil, nil), "schema"))
	assert.NoError(t, validate(t, schema, "routes: {http: [{path: /, handler: mine}]}"))
}
