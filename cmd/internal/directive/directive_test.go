package directive

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func valid() map[string]Directive {
	return map[string]Directive{
		"controller":                           {Kind: Controller},
		"controller server=admin prefix=/u":    {Kind: Controller, Prefix: "/u", Server: "admin"},
		`controller prefix="/a b" server=x`:    {Kind: Controller, Prefix: "/a b", Server: "x"},
		"controller abstract":                  {Kind: Controller, Abstract: true},
		"autocontroller prefix=/ // the root":  {Kind: AutoController, Prefix: "/"},
		"middleware auth\r":                    {Kind: Layers, Layers: []Layer{{Name: "auth"}}},
		"middleware\tapp.Audit   priority=-3":  {Kind: Layers, Layers: []Layer{{Name: "app.Audit", Priority: -3}}},
		"middlewares cache etag=4":             {Kind: Layers, Layers: []Layer{{Name: "cache"}, {Name: "etag", Priority: 4}}},
		"without auth audit":                   {Kind: Without, Names: []string{"auth", "audit"}},
		`get /{id:\d+}`:                        {Kind: Mapping, Methods: []string{"GET"}, Path: `/{id:\d+}`},
		"post":                                 {Kind: Mapping, Methods: []string{"POST"}, Path: "/"},
		"get [/{page}]":                        {Kind: Mapping, Methods: []string{"GET"}, Path: "[/{page}]"},
		"route get,PURGE `/{q:[a-z ]+}` // ok": {Kind: Mapping, Methods: []string{"GET", "PURGE"}, Path: "/{q:[a-z ]+}"},
		"component":                            {Kind: Component},
		"component auth":                       {Kind: Component, Names: []string{"auth"}},
		`middleware x priority=1 with={n: 5, mode: 010, per: 1m, on: true, to: ["a // b", "7"]}`: {Kind: Layers, Layers: []Layer{{
			Name: "x", Priority: 1, With: map[string]any{"n": 5, "mode": "010", "per": "1m", "on": true, "to": []any{"a // b", "7"}},
		}}},
	}
}

func invalid() map[string]string {
	return map[string]string{
		"//shallot:midleware auth":                      `unknown directive "midleware" (did you mean "middleware"?)`,
		"//shallot:GET /":                               `did you mean "get"?`,
		"//shallot:":                                    "with no space",
		"//shallot: get /":                              "with no space",
		"// shallot:middleware auth":                    "write //shallot:middleware, with no spaces",
		"// shallot:midleware auth":                     "would be ignored",
		"//\u00a0shallot:get /":                         "would be ignored",
		"// Shallot: middleware auth":                   "would be ignored",
		"///shallot:get /":                              "would be ignored",
		"//shalot:middleware auth":                      "would be ignored",
		"//shallot middleware auth":                     "would be ignored",
		"// @shallot:get /":                             "would be ignored",
		"/*shallot:get /*/":                             "would be ignored",
		"/*\n * shallot:middleware auth\n */":           "would be ignored",
		"//shallot:controller /users":                   "write prefix=/users",
		"//shallot:controller prefx=/users":             `did you mean "prefix"?`,
		"//shallot:controller prefix=users":             "must start with /",
		"//shallot:controller prefix= /users":           "prefix needs a value",
		"//shallot:controller prefix=/a prefix=/b":      "given twice",
		"//shallot:controller abstract prefix=/a":       "takes no prefix",
		"//shallot:controller abstract=false":           "takes no value",
		"//shallot:autocontroller abstract":             `unknown key "abstract"`,
		"//shallot:middleware":                          "needs a name",
		"//shallot:middleware auth audit":               "middlewares for several names",
		"//shallot:middleware auth,audit":               "is not a name",
		"//shallot:middleware auth priority=high":       `"high" is not a 32-bit integer`,
		"//shallot:middleware a priority=1 priority=2":  "given twice",
		"//shallot:middleware a prority=1":              `did you mean "priority"?`,
		"//shallot:middleware a with={n: 1} priority=2": "comes last",
		"//shallot:middleware a with={n: 1, n: 2}":      "with: ",
		"//shallot:middleware a with={n: [}":            "with: ",
		"//shallot:middleware a with={n: 1} {m: 2}":     "with: ",
		`//shallot:middleware a with={s: "${HOME}"}`:    "under dependencies",
		"//shallot:middlewares a priority=3":            "NAME=PRIORITY",
		"//shallot:middlewares":                         "at least one name",
		"//shallot:without // auth":                     "at least one name",
		"//shallot:get users":                           "must start with /",
		"//shallot:get /a auth":                         `unexpected "auth"`,
		`//shallot:get "/a`:                             "not a valid Go string",
		"//shallot:route /a":                            "needs methods first",
		"//shallot:route GET, POST /a":                  "needs methods first",
		"//shallot:component a b":                       "at most one name",
	}
}

func TestEveryDirectiveParses(t *testing.T) {
	for text, want := range valid() {
		want.Verb = strings.Fields(text)[0]
		got, err := Parse(marker + text)
		require.NoError(t, err, text)
		assert.Equal(t, want, *got, text)
	}
}

func TestMistakesAreNamed(t *testing.T) {
	for comment, want := range invalid() {
		_, err := Parse(comment)
		assert.ErrorContains(t, err, want, comment)
	}
}

func TestProseIsLeftAlone(t *testing.T) {
	for _, comment := range []string{
		"// Shallot middleware runs in order.", "// Shallot: a pipeline.", "//go:generate go tool shallot gen",
		"//\t//shallot:get /example", "// //shallot:middleware off", "/*\n//shallot:get /\nfunc old() {}\n*/",
		"// shallow:copy", "// Write //shallot:get above it.", "//", "// shallot gen writes it",
	} {
		d, err := Parse(comment)
		assert.NoError(t, err, comment)
		assert.Nil(t, d, comment)
	}
}

func FuzzParse(f *testing.F) {
	for text := range valid() {
		f.Add(marker + text)
	}
	for comment := range invalid() {
		f.Add(comment)
	}
	f.Fuzz(func(t *testing.T, comment string) {
		d, err := Parse(comment)
		if !strings.HasPrefix(comment, marker) {
			require.Nil(t, d)
			return
		}
		require.True(t, (d == nil) != (err == nil), "a directive is either understood or refused")
		if d == nil {
			return
		}
		_, err = Parse("// " + comment[2:])
		require.Error(t, err, "with a space, it must not pass for prose")
		require.NotZero(t, d.Kind)
		require.Equal(t, d.Kind == Mapping, d.Path != "" && len(d.Methods) > 0)
		require.Equal(t, d.Kind == Layers, len(d.Layers) > 0)
		for _, layer := range d.Layers {
			require.Equal(t, []string{layer.Name}, strings.Fields(layer.Name))
		}
	})
}
