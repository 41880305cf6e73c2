package sources_test

import (
	"context"
	"encoding/json"
	"fmt"
	"maps"
	"math/rand/v2"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
	"gopkg.in/yaml.v3"

	"github.com/shallot/shallot/di"
	"github.com/shallot/shallot/handler"
	"github.com/shallot/shallot/pipeline"
)

const whole = `
servers:
  http: {addr: "127.0.0.1:1", max_body: 1MiB, trailing_slash: redirect, openapi: {title: Shop, version: "2"}}
dependencies:
  limit: {use: rate-limit, with: {limit: 5, per: 1s}}
  origins: {use: cors, with: {origins: ["https://a.example", "https://b.example"], max_age: 1m}}
  reply: {use: respond, with: {body: hi, status: 201, headers: {A: "1", B: "2"}}}
  guard: auth
middlewares:
  http: [request-id, {origins: 3}, guard, {use: timeout, with: {after: 5s}}, {use: quota, match: /v2/*}, sited]
routes:
  http:
    - {method: GET, path: /, handler: reply}
    - {prefix: /v2, middleware: [limit], routes: [{method: POST, path: "/{id}", handler: reply, meta: {a: b}}]}
    - {method: PUT, path: /x, handler: reply, without: [request-id]}
hooks:
  http: [{event: before_serve, use: note, match: /v2/*}, {event: after_serve, use: note}]
exceptions:
  http: [first, second]
policies:
  http: [{match: /v2/*, require: [auth]}, {match: /*, methods: [PUT], require: [guard]}]
settings:
  site: {name: north, tags: [a, b], limits: {day: 1, week: 2}}
workers: [{use: sweep, with: {name: a}}, {use: sweep, with: {name: b}}]
`

type site struct {
	Name   string
	Tags   []string
	Limits map[string]int
}

type sweepOptions struct{ Name string }

type sweep struct{ sweepOptions }

func (*sweep) Run(context.Context) error { return nil }

// splitter spreads a value over n sources so that, by the manual's rules, they give it back.
type splitter struct {
	*rand.Rand
	n int
}

var appended = regexp.MustCompile(`^/((middlewares|routes|hooks|exceptions|policies)/\w+|workers)$`)

// split returns each source's text for value, or "". Those below from are left empty.
func (s splitter) split(value any, path string, from int) []string {
	texts := make([]string, s.n)
	at := from + s.IntN(s.n-from)
	entries, isMap := value.(map[string]any)
	items, isList := value.([]any)
	switch {
	case path != "" && at > from && s.IntN(6) == 0:
		// Rubbish beneath, which isn't even expanded, is cut off.
		if texts[from] = `{rubbish: "${NEVER_SET}"}`; at > from+1 && s.IntN(2) == 0 {
			texts[at-1], texts[at] = "!reset null", flow(value)
		} else {
			texts[at] = "!override " + flow(value)
		}
	case isMap:
		parts := make([][]string, s.n)
		for _, key := range slices.Sorted(maps.Keys(entries)) {
			for i, text := range s.split(entries[key], path+"/"+key, from) {
				if text != "" {
					parts[i] = append(parts[i], key+": "+text)
				}
			}
		}
		for i, part := range parts {
			if part != nil {
				texts[i] = "{" + strings.Join(part, ", ") + "}"
			}
		}
	case isList && appended.MatchString(path):
		for i := from; len(items) > 0; i++ {
			count := len(items)
			if i < s.n-1 {
				count = s.IntN(count + 1)
			}
			if texts[i] = flow(items[:count]); count == 1 && s.IntN(2) == 0 {
				texts[i] = flow(items[0])
			}
			items = items[count:]
		}
	default:
		texts[from+s.IntN(at-from+1)] = []string{`"${NEVER_SET}"`, "[stale]", "7"}[s.IntN(3)]
		texts[at] = flow(value)
	}
	return texts
}

func flow(value any) string {
	text, _ := json.Marshal(value)
	return string(text)
}

// lay puts a source at name.yaml, or in the directory name with a file for each key.
func (s splitter) lay(t *testing.T, f files, name, text string) (path string) {
	if s.IntN(2) == 0 {
		f[name+".yaml"] = text
		return name + ".yaml"
	}
	var doc yaml.Node
	require.NoError(t, yaml.Unmarshal([]byte(text), &doc))
	f[name+"/.keep"] = ""
	for _, root := range doc.Content {
		for entry := range slices.Chunk(root.Content, 2) {
			value, err := yaml.Marshal(entry[1])
			require.NoError(t, err)
			f[name+"/"+entry[0].Value+".yaml"] = string(value)
		}
	}
	return name
}

var places = regexp.MustCompile(`"(added_)?at": "[^"]*"|\S+\.yaml:\d+`)

// planOf returns all that can be seen of a plan, but for its places.
func planOf(t *testing.T, modules []string, path string, flags ...string) (seen string) {
	app, c := service(path)
	for i, text := range modules {
		withDefaults(app, fmt.Sprintf("module%d.yaml", i), text)
	}
	di.Settings[site](c, "site")
	c.Register("sited", func(site) pipeline.MiddlewareFunc { return pass })
	c.Register("sweep", func(o sweepOptions) *sweep { return &sweep{o} })
	c.Register("note", func(*pipeline.HookCall) error { return nil })
	for _, name := range []string{"first", "second"} {
		c.Register(name, func(_ *handler.Request, err error) (handler.Response, error) { return handler.Response{}, err })
	}
	for _, args := range [][]string{{"check", "--strict"}, {"routes", "--json"}, {"routes"}, {"explain", "--json", "POST", "/v2/7/"}, {"explain", "--json", "POST", "/v2/7"}, {"openapi"}} {
		r := runApp(t, app, append(args, flags...)...)
		require.Empty(t, r.stderr)
		seen += strings.Join(strings.Fields(places.ReplaceAllString(r.stdout, "")), " ") + "\n"
	}
	if len(flags) > 0 {
		app.Env(flags[1])
	}
	settings, err := di.Resolve[site](c)
	require.NoError(t, err)
	return seen + fmt.Sprint(settings)
}

func TestSourcesThatAreSplitAtRandomGiveThePlanOfTheWhole(t *testing.T) {
	var value map[string]any
	require.NoError(t, yaml.Unmarshal([]byte(whole), &value))
	files{"whole.yaml": whole}.enter(t)
	want := planOf(t, nil, "whole.yaml")
	require.Contains(t, want, "{north [a b] map[day:1 week:2]}")
	for seed := range uint64(150) {
		s := splitter{rand.New(rand.NewPCG(seed, 1)), 2 + int(seed%4)}
		texts, f := s.split(value, "", 0), files{}
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			t.Log(strings.Join(texts, "\n---\n"))
			path := s.lay(t, f, "app", texts[s.n-2])
			if path == "app" {
				s.lay(t, f, "app/env/live", texts[s.n-1])
			} else {
				s.lay(t, f, "env/live", texts[s.n-1])
			}
			f.enter(t)
			require.Equal(t, want, planOf(t, texts[:s.n-2], path, "--env", "live"))
		})
	}
}
