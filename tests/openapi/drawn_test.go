package openapi_test

import (
	"context"
	"database/sql"
	"encoding/json"
	"fmt"
	"maps"
	"math/rand/v2"
	"net/netip"
	"reflect"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/shallot/shallot/core"
	"github.com/shallot/shallot/core/shallottest"
	"github.com/shallot/shallot/handler/bind"
)

type drawer struct {
	*rand.Rand
	earlier []reflect.Type // so that one struct may be embedded twice
}

func one[T any](d *drawer, of ...T) T { return of[d.IntN(len(of))] }

// object draws a struct whose few names often hide each other.
func (d *drawer) object(depth int) reflect.Type {
	var all []reflect.StructField
	for _, i := range d.Perm(5)[:1+d.IntN(4)] {
		f := reflect.StructField{Name: []string{"A", "B", "Ab", "AB", "C"}[i]}
		tag := one(d, "", "", "", "a", "b", "A", "Ab", "-", "-,", "x€") + one(d, "", "", "", ",omitempty", ",omitzero", ",string", ",inline")
		if f.Anonymous = depth > 0 && d.IntN(3) == 0; f.Anonymous {
			if f.Type = d.object(depth - 1); d.IntN(3) == 0 {
				f.Type = one(d, d.earlier...)
			}
			if d.IntN(3) == 0 {
				f.Type = reflect.PointerTo(f.Type)
			}
			tag = one(d, "", "", ",inline", tag)
		} else {
			f.Type = d.value(depth)
		}
		if tag != "" {
			f.Tag = reflect.StructTag("json:" + strconv.Quote(tag))
		}
		all = append(all, f)
	}
	d.earlier = append(d.earlier, reflect.StructOf(all))
	return d.earlier[len(d.earlier)-1]
}

func (d *drawer) value(depth int) reflect.Type {
	t := one(d, typesOf("", 0, int8(0), 1.5, true, time.Time{}, netip.Addr{}, sql.NullString{}, sql.Null[int16]{}, sql.NullTime{})...)
	if depth > 0 && d.IntN(3) == 0 {
		t = d.object(depth - 1)
	}
	return one(d, t, t, t, reflect.PointerTo(t), reflect.SliceOf(t), reflect.MapOf(reflect.TypeFor[string](), t))
}

func (d *drawer) fill(v reflect.Value) {
	switch kind := v.Kind(); {
	case d.IntN(5) == 0:
	case v.Type() == reflect.TypeFor[time.Time]():
		v.Set(reflect.ValueOf(time.Unix(d.Int64N(2e9), 0).UTC()))
	case v.Type() == reflect.TypeFor[netip.Addr]():
		v.Set(reflect.ValueOf(netip.IPv6Loopback()))
	case kind == reflect.String:
		v.SetString(one(d, "a", "<é>", "12"))
	case kind == reflect.Bool:
		v.SetBool(true)
	case v.CanInt() || v.CanUint() || v.CanFloat():
		v.Set(reflect.ValueOf(d.IntN(100)).Convert(v.Type()))
	case kind == reflect.Pointer:
		v.Set(reflect.New(v.Type().Elem()))
		d.fill(v.Elem())
	case kind == reflect.Slice:
		v.Set(reflect.MakeSlice(v.Type(), 2, 2))
		d.fill(v.Index(d.IntN(2)))
	case kind == reflect.Map:
		item := reflect.New(v.Type().Elem()).Elem()
		d.fill(item)
		v.Set(reflect.MakeMap(v.Type()))
		v.SetMapIndex(reflect.ValueOf("k"), item)
	case kind == reflect.Struct:
		for _, field := range v.Fields() {
			d.fill(field)
		}
	}
}

// mirror returns an App whose action answers with its input, and keeps it in got.
func mirror(t reflect.Type, got *any) *core.App {
	failure, in := reflect.TypeFor[error](), reflect.PointerTo(t)
	fn := reflect.FuncOf([]reflect.Type{reflect.TypeFor[context.Context](), in}, []reflect.Type{in, failure}, false)
	app := newApp("")
	app.Router("http").Post("/", bind.Func(reflect.MakeFunc(fn, func(args []reflect.Value) []reflect.Value {
		*got = args[1].Interface()
		return []reflect.Value{args[1], reflect.Zero(failure)}
	}).Interface()))
	return app
}

func TestDrawnTypesMeanTheSameToEncodingJSONTheBinderAndTheDocument(t *testing.T) {
	t.Parallel()
	d, verdicts := &drawer{Rand: rand.New(rand.NewPCG(22, 1))}, map[string]int{}
	for range 300 {
		var got any
		d.earlier = nil
		typ := d.object(3)
		app := mirror(typ, &got)
		if _, err := app.Check(); err != nil {
			// Two fields of the input itself may not tie for a name. Further in, both are dropped.
			require.ErrorContains(t, err, "has the JSON name", typ)
			typ = reflect.StructOf([]reflect.StructField{{Name: "V", Type: typ}})
			app = mirror(typ, &got)
			verdicts["tied"]++
		}
		client, doc := shallottest.App(t, app), documentOf(t, app)
		takes := func(body string) error {
			if doc.At("paths", "/", "post", "requestBody") == nil {
				return nil
			}
			return doc.Validate(body, "paths", "/", "post", "requestBody", "content", "application/json", "schema")
		}
		for range 8 {
			v := reflect.New(typ)
			d.fill(v.Elem())
			data, err := json.Marshal(v.Interface())
			require.NoError(t, err)
			require.NoError(t, takes(string(data)), "%v %s", typ, data)
			var sent map[string]any
			require.NoError(t, json.Unmarshal(data, &sent))
			key := one(d, append(slices.Sorted(maps.Keys(sent)), "A", "b", "aB")...)
			stray := fmt.Sprintf(`{%q:%s}`, key, one(d, "12", "1000", "1.5", "true", "{}", "[]", "[1]", "null"))
			// Only the binder takes a key in another case, or a null for what has none.
			if _, exact := sent[key]; exact && !strings.HasSuffix(stray, "null}") {
				status := client.Send("POST", "/", stray, "Content-Type", "application/json").Status
				require.Equal(t, status == 200, takes(stray) == nil, "%v %s", typ, stray)
			}
			for _, body := range []string{string(data), stray, strings.ReplaceAll(string(data), `"C":`, `"c":`)} {
				want := reflect.New(typ).Interface()
				res, refusal := client.Send("POST", "/", body, "Content-Type", "application/json"), json.Unmarshal([]byte(body), want)
				about := fmt.Sprintf("%v\n%s\n%s", typ, body, res.Body)
				if refusal != nil { // A wrapper's bare value is the one thing that only the binder takes.
					require.True(t, res.Status == 400 || strings.Contains(typ.String(), "sql.Null"), about)
					verdicts["refused"]++
					continue
				}
				require.Equal(t, 200, res.Status, about)
				require.Equal(t, want, got, about)
				data, _ := json.Marshal(want)
				require.Equal(t, string(data), strings.TrimSpace(res.Body), about)
				require.NoError(t, doc.Check("POST", "/", res), about)
				verdicts["read"]++
			}
		}
	}
	require.Greater(t, min(verdicts["tied"], verdicts["refused"]/10, verdicts["read"]/100), 10, verdicts)
}
