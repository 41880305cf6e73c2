package rules

import (
	"fmt"
	"math/rand/v2"
	"reflect"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/go-playground/validator/v10"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

type drawer struct{ *rand.Rand }

func pick[T any](d drawer, from ...T) T { return from[d.IntN(len(from))] }

// field returns a type with rules that suit it.
func (d drawer) field(depth int) (t reflect.Type, rules []string) {
	rules = []string{pick(d, "", "", "required", "omitempty", "omitnil", "omitzero", "required_with=Other", "excluded_with=Other")}
	switch kind := d.IntN(min(3+3*depth, 8)); kind {
	case 0:
		t, rules = reflect.TypeFor[string](), append(rules, pick(d, "", "min=2", "email|len=1", "eqfield=Other", "alpha,max=2"))
	case 1:
		t, rules = reflect.TypeFor[int](), append(rules, pick(d, "", "gt=0", "ne=1", "oneof=1 2"))
	case 2:
		t = pick(d, reflect.TypeFor[time.Time](), reflect.TypeFor[any]())
	case 3, 4:
		t, rules = d.object(depth-1), append(rules, pick(d, "", "", "", "structonly", "nostructlevel"))
	default:
		item, inner := d.field(depth - 1)
		t, rules = reflect.SliceOf(item), append(rules, pick(d, "", "max=2", "min=1"), "dive")
		if kind == 7 {
			t, rules = reflect.MapOf(reflect.TypeFor[string](), item), append(rules, pick(d, "", "keys,min=1,endkeys"))
		}
		rules = append(rules, inner...)
	}
	if d.IntN(4) == 0 {
		t = reflect.PointerTo(t)
	}
	return t, rules
}

func (d drawer) object(depth int) reflect.Type {
	all := []reflect.StructField{{Name: "Other", Type: reflect.TypeFor[string]()}}
	for i := range 1 + d.IntN(3) {
		t, rules := d.field(depth)
		tag := strings.Join(slices.DeleteFunc(rules, func(rule string) bool { return rule == "" }), ",")
		all = append(all, reflect.StructField{Name: "F" + strconv.Itoa(i), Type: t, Tag: reflect.StructTag("validate:" + strconv.Quote(tag))})
	}
	return reflect.StructOf(all)
}

func (d drawer) fill(v reflect.Value) {
	switch kind := v.Kind(); {
	case d.IntN(4) == 0:
	case v.Type() == reflect.TypeFor[time.Time]():
		v.Set(reflect.ValueOf(time.Unix(1, 0)))
	case kind == reflect.String:
		v.SetString(pick(d, "a", "ab", "a@b.example"))
	case kind == reflect.Int:
		v.SetInt(d.Int64N(3))
	case kind == reflect.Interface:
		v.Set(reflect.ValueOf(pick[any](d, 0, "", "a")))
	case kind == reflect.Pointer:
		v.Set(reflect.New(v.Type().Elem()))
		d.fill(v.Elem())
	case kind == reflect.Struct:
		for _, field := range v.Fields() {
			d.fill(field)
		}
	case kind == reflect.Slice:
		n := d.IntN(4)
		v.Set(reflect.MakeSlice(v.Type(), n, n))
		for _, item := range v.Seq2() {
			d.fill(item)
		}
	case kind == reflect.Map:
		v.Set(reflect.MakeMap(v.Type()))
		for range d.IntN(3) {
			item := reflect.New(v.Type().Elem()).Elem()
			d.fill(item)
			v.SetMapIndex(reflect.ValueOf(pick(d, "", "k", "l")), item)
		}
	}
}

func TestTheWalkFindsWhatTheValidatorsOwnDoes(t *testing.T) {
	d, reference, found := drawer{rand.New(rand.NewPCG(21, 1))}, validator.New(validator.WithRequiredStructEnabled()), 0
	for range 600 {
		typ := d.object(3)
		c := newChecker(typ, nil)
		for range 10 {
			v := reflect.New(typ)
			d.fill(v.Elem())
			var failures validator.ValidationErrors
			if panics := func() (v2 any) {
				defer func() { v2 = recover() }()
				failures, _ = reference.Struct(v.Interface()).(validator.ValidationErrors) //nolint:errorlint // It wraps nothing.
				return nil
			}(); panics != nil || len(failures) >= MaxViolations {
				assert.NotEmpty(t, c.Check(t.Context(), v.Elem(), lower))
				continue
			}
			var want, got []string
			for _, f := range failures {
				want = append(want, strings.ToLower(f.Namespace())+" "+f.Tag())
			}
			for _, bad := range c.Check(t.Context(), v.Elem(), lower) {
				got = append(got, bad.Field+" "+bad.Rule)
			}
			require.ElementsMatch(t, want, got, fmt.Sprintf("%#v", v.Interface()))
			found += len(got)
		}
	}
	assert.Greater(t, found, 3000)
}
