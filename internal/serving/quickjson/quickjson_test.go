package quickjson

import (
	"encoding/json"
	"fmt"
	"math"
	"math/rand/v2"
	"net/netip"
	"reflect"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

type (
	shouted string
	byValue struct{ N int }
	level   uint8
	list    struct{ Next *list }
	// Base is exported, so that its fields are promoted.
	Base     struct{ ID int }
	embedder struct {
		Base
		Name string
	}
	private struct {
		Shown  int
		hidden chan int
	}
)

func (s *shouted) MarshalText() ([]byte, error) { return []byte(*s + "!"), nil }
func (byValue) MarshalJSON() ([]byte, error)    { return []byte(`"by value"`), nil }

type generator struct{ *rand.Rand }

func pick[T any](g generator, choices ...T) T { return choices[g.IntN(len(choices))] }

func (g generator) typ(depth int) reflect.Type {
	switch kind := g.IntN(6); {
	case g.IntN(25) == 0:
		return reflect.TypeOf(pick[any](g, shouted(""), byValue{}, list{}, embedder{}, json.Number(""), json.RawMessage{}, []byte{},
			netip.Addr{}, map[string]int{}, [2]int{}, []any{}, complex(0, 0)))
	case depth == 0 || kind == 0:
		return reflect.TypeOf(pick[any](g, "", "", true, 0, int8(0), uint64(0), uintptr(0), level(0), 0.0, float32(0), time.Time{}, time.Second, private{hidden: nil}))
	case kind == 1:
		return reflect.PointerTo(g.typ(depth - 1))
	case kind == 2:
		return reflect.SliceOf(g.typ(depth - 1))
	}
	fields := make([]reflect.StructField, g.IntN(4))
	for i := range fields {
		tag := pick(g, "", fmt.Sprint("key_", i), fmt.Sprint("k-", i)) + pick(g, "", ",omitempty")
		if g.IntN(12) == 0 {
			tag = pick(g, "-", "-,", "F0", "same", "a b", "a<b", "é", `a\\b`, ",string", ",omitzero", "x,omitempty,string")
		}
		fields[i] = reflect.StructField{Name: fmt.Sprint("F", i), Type: g.typ(depth - 1), Tag: reflect.StructTag(`json:"` + tag + `"`)}
	}
	return reflect.StructOf(fields)
}

func (g generator) fill(v reflect.Value) {
	switch {
	case !v.CanSet() || g.IntN(5) == 0:
	case v.Type() == reflect.TypeFor[time.Time]():
		zone := pick(g, time.UTC, time.FixedZone("", 19800), time.FixedZone("", -3600), time.FixedZone("", 25*3600))
		v.Set(reflect.ValueOf(time.Date(pick(g, 2025, 2025, 1, 10000), 3, 9, 1, 2, 3, pick(g, 0, 120000000, 7), zone)))
	case v.Kind() == reflect.String:
		for range g.IntN(4) {
			v.SetString(v.String() + pick(g, "onion", " ", "é", "葱", "€", "\u2028", "\u2029", "\xff", "\xe8\x91", string(rune(g.IntN(128)))))
		}
	case v.Kind() == reflect.Bool:
		v.SetBool(true)
	case v.CanInt():
		v.SetInt(int64(g.Uint64()) >> g.IntN(64))
	case v.CanUint():
		v.SetUint(g.Uint64() >> g.IntN(64))
	case v.CanFloat():
		v.SetFloat(pick(g, g.NormFloat64()*math.Pow10(g.IntN(34)-10), 9.5, 0.1, 1e-6, 1e21, math.Copysign(0, -1), math.NaN(), math.Inf(-1)))
	case v.Kind() == reflect.Pointer:
		v.Set(reflect.New(v.Type().Elem()))
		g.fill(v.Elem())
	case v.Kind() == reflect.Slice:
		v.Set(reflect.MakeSlice(v.Type(), g.IntN(3), 3))
		for i := range v.Len() {
			g.fill(v.Index(i))
		}
	case v.Kind() == reflect.Struct:
		for _, field := range v.Fields() {
			g.fill(field)
		}
	}
}

func TestTheBytesAndErrorsAreThoseOfEncodingJSON(t *testing.T) {
	g, quick := generator{rand.New(rand.NewPCG(1, 2))}, 0
	const types = 3000
	for range types {
		typ := g.typ(3)
		if encoderOf(typ, nil) != nil {
			quick++
		}
		for range 5 {
			v := reflect.New(typ)
			g.fill(v.Elem())
			for _, value := range []any{v.Interface(), v.Elem().Interface(), nil} {
				want, wantErr := json.Marshal(value)
				got, err := Marshal(value)
				require.Equal(t, string(want), string(got), "%T", value)
				require.Equal(t, fmt.Sprint(wantErr), fmt.Sprint(err), "%T", value)
			}
		}
	}
	assert.Greater(t, quick, types/2, "too few of the types took the quick way")
}

func TestACycleIsAnError(t *testing.T) {
	cycle := new(list)
	cycle.Next = cycle
	_, err := Marshal(cycle)
	assert.ErrorContains(t, err, "cycle")
}

func TestALaterCallLeavesEarlierBytesAlone(t *testing.T) {
	first, _ := Marshal("first")
	_, _ = Marshal("other")
	assert.Equal(t, `"first"`, string(first))
}
