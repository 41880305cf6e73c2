package openapi_test

import (
	"context"
	"encoding/json"
	"fmt"
	"math/rand/v2"
	"net/http"
	"net/http/httptest"
	"net/url"
	"reflect"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/shallot/shallot/handler"
	"github.com/shallot/shallot/handler/bind"
	"github.com/shallot/shallot/internal/conform"
)

// family is some types, every rule that is mapped for them, and values on both sides of each.
type family struct {
	types  []reflect.Type
	rules  []string
	values []string // as JSON
}

type Address struct {
	City string `json:"city" validate:"required"`
	Zip  int    `json:"zip" default:"5" validate:"min=1"`
}

func typesOf(values ...any) (types []reflect.Type) {
	for _, v := range values {
		types = append(types, reflect.TypeOf(v))
	}
	return types
}

func families() []family {
	sizes := strings.Fields("required min=2 max=2 gt=1 gte=1 lt=2 lte=1 len=2 eq=1 min=0")
	return []family{{
		typesOf("", new("")),
		append(strings.Fields(`required min=2 max=3 gt=1 gte=1 lt=3 lte=2 len=2 eq=ab ne=ab eq= alpha alphanum number numeric hexadecimal ascii printascii
			e164 email url http_url uuid uuid4 ipv4 ipv6 datetime=2006-01-02 datetime=2006-01-02T15:04:05Z07:00 startswith=a. endswith=b contains=0x2C
			excludes=b alpha|number`), "oneof=ab 'a b' 12"),
		append(strings.Fields(`"" "a" "ab" "a.b" "a,b" "a1" "12" "-1.5" "0xF" "é" "日本" "abcd" "\t" "+14155552671" "me@example.com" "https://example.com/a" "ftp://example.com"
			"6ba7b810-9dad-11d1-80b4-00c04fd430c8" "f47ac10b-58cc-4372-a567-0e02b2c3d479" "127.0.0.1" "::1" "2025-03-09" "2025-13-09" "2025-03-09T10:30:00Z"`), `"a b"`, "7"),
	}, {
		typesOf(0, int8(0), uint16(0), new(0)),
		append(strings.Fields("required min=2 max=3 gt=0 gte=0 lt=3 lte=0x2 len=2 eq=0 ne=2 eq=1|gt=2"), "oneof=1 3", "oneof=0 2"),
		strings.Fields(`-129 -1 0 1 2 3 4 128 65536 1.5 "x"`),
	}, {
		typesOf(0.0, new(0.0)),
		strings.Fields("required min=0.5 max=1.5 gt=0 gte=-1 lt=1.5 lte=0 eq=0.5 ne=0.5"),
		strings.Fields(`-2 -1 0 0.25 0.5 1.5 2 true`),
	}, {
		typesOf(false, new(false)), strings.Fields("required eq=true eq=false ne=true"), strings.Fields(`true false "x"`),
	}, {
		typesOf([]string{}, &[]string{}),
		append(sizes, "unique", "dive,required", "dive,omitempty,min=2", "dive,oneof=a b"),
		strings.Fields(`[] ["a"] ["a","a"] ["a","b"] ["ab",""] ["a","b","c"]`),
	}, {
		typesOf(map[string]int{}),
		append(slices.Clone(sizes), "dive,min=1", "dive,keys,min=2,endkeys", "dive,keys,alpha,endkeys,required"),
		strings.Fields(`{} {"a":1} {"ab":0} {"ab":1,"c1":2} {"a":1,"b":1,"c":1} []`),
	}, {
		typesOf(Address{}, &Address{}), []string{"", "-", "structonly"}, strings.Fields(`{} {"city":"Bath"} {"city":""} {"city":"Bath","zip":0} {"zip":2}`),
	}, {
		typesOf([]Address{}, []*Address{}), []string{"dive", "min=1,dive", "-"}, strings.Fields(`[] [{}] [{"city":"Bath"}] [{"city":"Bath","zip":0}]`),
	}, {
		typesOf([2]int{}), []string{"dive,min=1", "dive,max=1"}, strings.Fields(`[0,0] [1,1] [1,2]`),
	}, {
		[]reflect.Type{reflect.TypeFor[any]()}, []string{"required"}, strings.Fields(`0 "" false [] {}`),
	}}
}

// tagsOf returns each rule alone and after each way to omit, and some random pairs.
func tagsOf(f family, t reflect.Type, random *rand.Rand) (tags []string) {
	for _, rule := range f.rules {
		tags = append(tags, rule)
		if rule == "" || rule == "-" || rule == "structonly" || t.Kind() == reflect.Struct || t.Kind() == reflect.Array {
			continue
		}
		omit := []string{"omitempty,", "omitnil,", "omitzero,", ""}
		tags = append(tags, omit[0]+rule, omit[1+random.IntN(2)]+rule)
		if first := f.rules[random.IntN(len(f.rules))]; !strings.Contains(first, "dive") && first != "-" && first != "" && first != "structonly" {
			tags = append(tags, omit[random.IntN(len(omit))]+first+","+rule)
		}
	}
	return tags
}

// actionFor returns an action that takes an input of this type, and does nothing.
func actionFor(in reflect.Type) handler.Handler {
	failure := reflect.TypeFor[error]()
	t := reflect.FuncOf([]reflect.Type{reflect.TypeFor[context.Context](), reflect.PointerTo(in)}, []reflect.Type{failure}, false)
	return bind.Func(reflect.MakeFunc(t, func([]reflect.Value) []reflect.Value { return []reflect.Value{reflect.Zero(failure)} }).Interface())
}

type probe struct {
	path string
	typ  reflect.Type
	tag  string
}

// probes serves a route for each type and tag of a family, with one field from source.
func probes(t *testing.T, f family, source string) ([]probe, http.Handler, *conform.Document) {
	app, random := newApp(""), rand.New(rand.NewPCG(7, 7))
	var all []probe
	for _, typ := range f.types {
		for _, tag := range tagsOf(f, typ, random) {
			p := probe{"/" + strconv.Itoa(len(all)), typ, tag}
			all = append(all, p)
			app.Router("http").Post(p.path, actionFor(reflect.StructOf([]reflect.StructField{
				{Name: "V", Type: typ, Tag: reflect.StructTag(fmt.Sprintf(`%s:"v" validate:%q`, source, tag))},
			})))
		}
	}
	h, err := app.Handler("http")
	require.NoError(t, err)
	t.Cleanup(func() { require.NoError(t, app.Shutdown(context.Background())) })
	return all, h, documentOf(t, app)
}

func accepts(t *testing.T, h http.Handler, target, body string) bool {
	req, res := httptest.NewRequest("POST", target, strings.NewReader(body)), httptest.NewRecorder()
	req.Header.Set("Content-Type", "application/json")
	h.ServeHTTP(res, req)
	require.Less(t, res.Code, 500, "%s %s", target, body)
	return res.Code < 300
}

func TestTheBodySchemaAndTheBinderAgree(t *testing.T) {
	verdicts := map[bool]int{}
	for _, f := range families() {
		all, h, doc := probes(t, f, "json")
		for _, p := range all {
			bodies := []string{`{}`}
			for _, value := range f.values {
				bodies = append(bodies, `{"v":`+value+`}`)
			}
			// For other types the binder takes null as absent, which the document doesn't offer.
			if slices.Contains([]reflect.Kind{reflect.Pointer, reflect.Slice, reflect.Map, reflect.Interface}, p.typ.Kind()) {
				bodies = append(bodies, `{"v":null}`)
			}
			for _, body := range bodies {
				bound, err := accepts(t, h, p.path, body), doc.Validate(body, "paths", p.path, "post", "requestBody", "content", "application/json", "schema")
				if verdicts[bound]++; bound != (err == nil) {
					t.Errorf("%s `%s` %s: the binder says %v, and the schema %v", p.typ, p.tag, body, bound, err)
				}
			}
			if required := doc.At("paths", p.path, "post", "requestBody", "required") == true; required == accepts(t, h, p.path, "") {
				t.Errorf("%s `%s`: the document is wrong that a body is required: %v", p.typ, p.tag, required)
			}
		}
	}
	t.Log(verdicts)
	require.Greater(t, min(verdicts[true], verdicts[false]), 1000)
}

func TestTheParameterSchemaAndTheBinderAgree(t *testing.T) {
	for _, f := range families()[:4] {
		all, h, doc := probes(t, f, "query")
		for _, p := range all {
			at := []string{"paths", p.path, "post", "parameters", "0"}
			if required := doc.At(append(at, "required")...) == true; required == accepts(t, h, p.path, "") {
				t.Errorf("%s `%s`: the document is wrong that it is required: %v", p.typ, p.tag, required)
			}
			// The last is of another type, which text doesn't show.
			for _, value := range f.values[:len(f.values)-1] {
				text := value
				_ = json.Unmarshal([]byte(value), &text) // a string loses its quotes
				if bound, err := accepts(t, h, p.path+"?v="+url.QueryEscape(text), ""), doc.Validate(value, append(at, "schema")...); bound != (err == nil) {
					t.Errorf("%s `%s` %s: the binder says %v, and the schema %v", p.typ, p.tag, value, bound, err)
				}
			}
		}
	}
}
