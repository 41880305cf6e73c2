package sources_test

import (
	"errors"
	"fmt"
	"os"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/shallot/shallot/cmd/cli"
	"github.com/shallot/shallot/di"
	"github.com/shallot/shallot/pipeline"
	"github.com/shallot/shallot/tests/internal/rig"
)

// valueOf returns what a setting gets from an expression, or else the error.
func valueOf(t *testing.T, expression string, flags ...string) string {
	files{"app.yaml": fmt.Sprintf("settings: {site: {name: %q}}", expression)}.write(t)
	app, c := service("app.yaml")
	di.Settings[site](c, "site")
	var value string
	cli.Command(app, "show", "", func(s site) error { value = s.Name; return nil })
	r := runApp(t, app, append([]string{"show"}, flags...)...)
	return value + r.stderr
}

func TestAFileOfVariablesIsReadAsPeopleWriteIt(t *testing.T) {
	t.Setenv("OF_THE_PROCESS", "real")
	for text, want := range map[string]string{
		"V=plain":                              "plain",
		"export V=plain\n":                     "plain",
		"\ufeffV=marked\r\n":                   "marked",
		"\xff\xfeV\x00=\x00w\x00":              "w",
		"# a comment\n\n  V = spaced  \n":      "spaced",
		"V=a b # comment":                      "a b",
		"V=a\t# comment":                       "a",
		"V= # comment":                         "",
		"V=a#b=c":                              "a#b=c",
		"V=#fff":                               "#fff",
		"V=it's":                               "it's",
		`V="a # b" # it's "c"`:                 "a # b",
		`V="say \"hi\"\n\\"`:                   "say \"hi\"\n\\",
		`V='$raw \n'`:                          `$raw \n`,
		`V="\$5"`:                              "$5",
		"V=\"one\r\ntwo\"\r\nW=1":              "one\ntwo",
		"V='one\n# two\nW=3'":                  "one\n# two\nW=3",
		`V=C:\new\dir`:                         `C:\new\dir`,
		"V: yaml":                              "yaml",
		"V=first\nV=last":                      "last",
		"W=w\nV=${W}/$W/${NEVER_SET:-d}":       "w/w/d",
		"OF_THE_PROCESS=no\nV=$OF_THE_PROCESS": "real",
	} {
		files{"vars": text}.enter(t)
		assert.Equal(t, want, valueOf(t, "${V}", "--env-file", "vars"), text)
	}
	_, left := os.LookupEnv("V")
	assert.False(t, left)
}

func TestAFileOfVariablesIsRefusedWithItsLineAndNoValue(t *testing.T) {
	for text, want := range map[string]string{
		"A=1\nhunter2":                    "vars:2: want NAME=value",
		"A='x\ny'\nmy key=hunter2":        "vars:3: want NAME=value",
		"A=1\r\nV=\"hunter2\r\nB=2":       "vars:2: the value of V has no closing quote",
		"V=\"hunter2\nB=\"2\"":            "vars:1: the value of V has text after its closing quote",
		"\nV=pa$hunter2":                  "vars:2: the value of V has a $ that starts no variable",
		"V=pa$$hunter2":                   "vars:1: the value of V has a $",
		"V=${NO:-x}${NO}":                 "vars:1: the value of V has a $",
		`V=a\$HOME`:                       "vars:1: the value of V has a $",
		"V=${hunter2":                     "vars:1: the value of V has a $",
		"V=“hunter2”":                     "vars:1: the value of V starts with a mark",
		"A=1\nV=hunter2\xe9":              "vars:2: byte 0xE9 is not UTF-8",
		"V=" + strings.Repeat("a", 1<<20): "vars: can't read the variables: the file exceeds the limit of 1 MiB",
		"V=hunter2\n" + strings.Repeat("V=$V$V\n", 40): "exceed",
	} {
		files{"vars": text}.enter(t)
		got := valueOf(t, "${V}", "--env-file", "vars")
		assert.Contains(t, got, want)
		assert.NotContains(t, got, "hunter2")
	}
	assert.Equal(t, "none: can't read the variables: no such file or directory\n", valueOf(t, "", "--env-file", "none"))
}

func TestAServicesOwnFileOfVariables(t *testing.T) {
	for _, name := range []string{"WORD", "SHALLOT_ENV"} {
		t.Setenv(name, "") // which restores it
		require.NoError(t, os.Unsetenv(name))
	}
	files{"app.yaml": saying("base"), "env/dev.yaml": replying("'${WORD}'"), ".env": "WORD=one\nSHALLOT_ENV=dev", "other": "WORD=other"}.enter(t)
	app, _ := service("app.yaml")
	cli.EnvFile(app, "absent")
	cli.EnvFile(app, ".env")
	assert.Equal(t, "one", os.Getenv("WORD"))
	server := rig.Serve(t, app)
	assert.Equal(t, "one", server.Get("/").Body)
	var seen string
	cli.Command(app, "show", "", func() error { seen = os.Getenv("WORD"); return nil })

	files{".env": "WORD=two\nSHALLOT_ENV=dev"}.write(t)
	require.NoError(t, app.Reload(nil))
	files{".env": "WORD='"}.write(t)
	require.EqualError(t, app.Reload(nil), ".env:1: the value of WORD has no closing quote")
	files{".env": "WORD=two"}.write(t)
	require.EqualError(t, app.Reload(nil), `changing SHALLOT_ENV from "dev" to "" needs a restart`)
	assert.Equal(t, "two", server.Get("/").Body)

	assert.Equal(t, result{}, runApp(t, app, "show", "--env-file", "other"))
	assert.Equal(t, []string{"other", "one"}, []string{seen, os.Getenv("WORD")})
}

func TestASecretFileIsItsContentWithoutTheLastLineEnd(t *testing.T) {
	files{"a": "one\n", "b": "\ufefftwo\r\n", "c": " three\n\n", "d": "${NEVER_SET}", "dir/.keep": "", "huge": strings.Repeat("x", 1<<20+1), "wide": "\xff\xfea\x00"}.enter(t)
	t.Setenv("KEY_FILE", "a")
	t.Setenv("PASTED", "hunter2")
	for expression, want := range map[string]string{
		"${file:a}:${file:b}":        "one:two",
		"${file:c}":                  " three\n",
		"${file:d}":                  "${NEVER_SET}",
		"${file:${KEY_FILE}}":        "one",
		"${file:${NEVER_SET:-b}}":    "two",
		"${NEVER_SET:-${file:a}}":    "one",
		"${KEY_FILE:-${file:none}}":  "a",
		"${file:-a variable's name}": "a variable's name",
	} {
		assert.Equal(t, want, valueOf(t, expression), expression)
	}
	for expression, want := range map[string]string{
		"${file:none}":           "can't read ${file:none}: no such file or directory (the path is relative to /",
		"${file:${PASTED}}":      "can't read ${file:${PASTED}}: no such file",
		"${file:none:-x}":        "a file has no default",
		"${file:dir}":            "it is a directory",
		"${file:/dev/zero}":      "it is a pipe or a device",
		"${file:huge}":           "exceeds the limit of 1 MiB",
		"${file:wide}":           "it is UTF-16",
		"${file:}":               "names no file",
		"${file:${NEVER_SET}}":   "NEVER_SET is not set",
		"${file:a/under-a-file}": "not a directory",
	} {
		got := valueOf(t, expression)
		assert.Regexp(t, `^app.yaml:1:25: `, got)
		assert.Contains(t, got, want)
		assert.NotContains(t, got, "hunter2")
	}
	files{"app.yaml": saying("${file:/run/none}")}.write(t)
	assert.Equal(t, result{0, "ok: 1 server, 1 route, 0 policies, 0 warnings\n", "not checked, since they are unset: file:/run/none\n"}, run(t, "check", "--allow-unset"))

	files{"app.yaml": "settings: {site: {tags: '${file:list[]}'}}", "list": "a, b\r\nc\n"}.write(t)
	_, c := service("app.yaml")
	di.Settings[site](c, "site")
	s, err := di.Resolve[site](c)
	require.NoError(t, err)
	assert.Equal(t, []string{"a", "b", "c"}, s.Tags)
}

func TestAReloadReadsASecretFileAgainOrKeepsTheOldPlan(t *testing.T) {
	files{"conf/app.yaml": saying("${file:word}"), "conf/word": "one\n"}.enter(t)
	app, _ := service("conf/app.yaml")
	server := rig.Serve(t, app)
	files{"conf/word": "two\n"}.write(t)
	require.NoError(t, app.Reload(nil))
	files{"conf/word": ""}.write(t)
	require.ErrorContains(t, app.Reload(nil), "conf/word: the file has been emptied")
	require.NoError(t, os.Remove("conf/word"))
	require.ErrorContains(t, app.Reload(nil), "can't read ${file:word}")
	assert.Equal(t, "two", server.Get("/").Body)
}

type picky string

func (*picky) UnmarshalText(text []byte) error {
	return fmt.Errorf("the prefix %s of %q is wrong, as is %q", text[:4], text, text[2])
}

type leakyOptions struct {
	Label string
	Picky picky
	Count int
	Gate  di.Ref[pipeline.MiddlewareInterface]
}

func TestNoSecretReachesAnyOutput(t *testing.T) {
	const secret = "zq7hunter2zq7"
	for _, value := range []string{"${file:secret}", "${API_TOKEN}"} {
		places := map[string]string{
			"middlewares: {http: [{use: leaky, with: {label: 'Bearer %s'}}]}":                              "building",
			"middlewares: {http: [{use: leaky, with: {picky: '%s'}}]}":                                     "the prefix [hidden] of \"[hidden]\" is wrong",
			"middlewares: {http: [{use: leaky, with: {count: '%s'}}]}":                                     "want a whole number",
			"middlewares: {http: [{use: cors, with: {origins: '%s'}}]}":                                    "cors",
			"middlewares: {http: [leaky]}\nroutes: {http: [{path: /, handler: respond, meta: {a: '%s'}}]}": "building",
		}
		if strings.Contains(value, "file") {
			for _, yaml := range []string{
				"middlewares: {http: ['%s']}", "servers: {http: {addr: '%s'}}", "routes: {http: [{path: '/%s', handler: respond}]}",
				"middlewares: {http: [{use: leaky, with: {gate: '%s'}}]}", "settings: {'%s': {}}",
			} {
				places[yaml] = "is a secret"
			}
		}
		for yaml, want := range places {
			files{"app.yaml": fmt.Sprintf(yaml, value), "secret": secret + "\n", "vars": "API_TOKEN=" + secret, "other.yaml": "middlewares: {http: [leaky]}"}.enter(t)
			app, c := service("app.yaml")
			c.Register("leaky", func(o leakyOptions) (pipeline.MiddlewareFunc, error) {
				return nil, errors.New("refused: " + strings.TrimPrefix(o.Label, "Bearer "))
			})
			var all string
			for _, args := range [][]string{{"check", "--json"}, {"routes"}, {"explain", "GET", "/"}, {"inspect", "-o", "-"}, {"openapi"}, {"diff", "other.yaml", "app.yaml"}, {"serve"}} {
				r := runApp(t, app, append(args, "--env-file", "vars")...)
				all += r.stdout + r.stderr
			}
			assert.Contains(t, all, want, yaml)
			assert.False(t, strings.Contains(all, "hunter2") || strings.Contains(all, "zq7h"), yaml)
		}
	}
}
