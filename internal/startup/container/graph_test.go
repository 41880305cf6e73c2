package container

import (
	"fmt"
	"reflect"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.uber.org/dig"

	"github.com/shallot/shallot/internal/fault"
)

func resolved[T any](t *testing.T, r *Registry) T {
	t.Helper()
	v, err := r.Resolve(fault.Pos{}, reflect.TypeFor[T]())
	require.NoError(t, err)
	value, _ := v.(T)
	return value
}

type number int

func (n number) String() string { return fmt.Sprint(int(n)) }

func TestAGroupIsInTheOrderOfRegistration(t *testing.T) {
	r := registryOf(func(in struct {
		dig.In
		All []fmt.Stringer `group:"g"`
	}) string {
		return fmt.Sprint(in.All)
	})
	for i := range number(12) {
		p := &Provider{Groups: []string{"g"}}
		if i%3 == 0 {
			p.Name = "n" + i.String()
		}
		r.Add(p, func() number { return i })
	}
	r.Replace(fault.Pos{}, "n3", nil, reflect.ValueOf(number(33)))
	assert.Equal(t, "[0 1 2 33 4 5 6 7 8 9 10 11]", resolved[string](t, r))
}

func TestASoftGroupKeepsWhatItHadWhenItWasBuilt(t *testing.T) {
	type member struct {
		dig.Out
		N int `group:"g"`
	}
	r := registryOf(
		func() (member, bool) { return member{N: 1}, true },
		func() (member, string) { return member{N: 2}, "" },
		func(in struct {
			dig.In
			All []int `group:"g,soft"`
		}) *[]int {
			return &in.All
		})
	resolved[bool](t, r)
	first := resolved[*[]int](t, r)
	assert.Equal(t, []int{1}, *first)
	resolved[string](t, r)
	assert.Same(t, first, resolved[*[]int](t, r))
}

func TestWhatADecoratorNeedsIsBuiltOnceWhicheverIsAskedFirst(t *testing.T) {
	for _, decoratedFirst := range []bool{true, false} {
		built := 0
		r := registryOf("log", func(log string) []string { built++; return []string{log} })
		r.Decorate(fault.Pos{}, func(log string, _ []string) string { return log + "+" })
		if decoratedFirst {
			resolved[string](t, r)
		}
		assert.Equal(t, []string{"log"}, resolved[[]string](t, r))
		assert.Equal(t, "log+", resolved[string](t, r))
		assert.Equal(t, 1, built)
	}
}

func TestOptionalForgivesOnlyWhatIsMissing(t *testing.T) {
	type maybe struct {
		dig.In
		N int `optional:"true"`
	}
	for want, constructors := range map[string][]any{
		"need each other":          {func(maybe) root { return root{} }, func(root) int { return 1 }},
		`"int" needs bool`:         {func(maybe, int) root { return root{} }, func(bool) int { return 1 }},
		"the constructor panicked": {func(maybe) root { return root{} }, func() int { panic("no") }},
	} {
		_, err := registryOf(constructors...).Resolve(fault.Pos{}, reflect.TypeFor[root]())
		assert.ErrorContains(t, err, want)
	}
}

// Each level needs the next twice, so walking every path would never end.
func TestAMissingDependencyUnderManyDiamondsIsFoundAtOnce(t *testing.T) {
	level := func(n int) reflect.Type { return reflect.ArrayOf(n, reflect.TypeFor[int]()) }
	r := registryOf()
	for n := range 64 {
		r.Add(new(Provider), reflect.MakeFunc(reflect.FuncOf([]reflect.Type{level(n + 1), level(n + 1)}, []reflect.Type{level(n)}, false), nil).Interface())
	}
	_, err := r.Resolve(fault.Pos{}, level(0))
	assert.EqualError(t, err, `"[63]int" needs [64]int, which nothing provides (add its constructor with Provide)`)
}

func TestAGroupsMembersAreBuiltInTheOrderOfRegistration(t *testing.T) {
	type (
		all struct {
			dig.In
			All []int `group:"g"`
		}
		soft struct {
			dig.In
			Some []bool `group:"other,soft"`
		}
		inBoth struct {
			dig.Out
			N int  `group:"g"`
			B bool `group:"other"`
		}
	)
	var built []int
	r := registryOf(func(soft, all) root { return root{} }) // which meets the second member first
	r.Add(&Provider{Groups: []string{"g"}}, func() int { built = append(built, 1); return 0 })
	r.Add(new(Provider), func() inBoth { built = append(built, 2); return inBoth{} })
	resolved[root](t, r)
	assert.Equal(t, []int{1, 2}, built)
}

// The decorator's own dependency asks first, while the value is still undecorated.
func TestANameLeadsToTheDecoratedValueOnceThereIsOne(t *testing.T) {
	type byName struct {
		dig.In
		Text string `name:"text"`
	}
	r := registryOf(
		func(in byName) []string { return []string{in.Text} },
		func(_ string, early []string, late byName) *[]string { return new(append(early, late.Text)) })
	r.Add(&Provider{Name: "text"}, "plain")
	r.Decorate(fault.Pos{}, func(text string, _ []string) string { return text + "+" })
	assert.Equal(t, []string{"plain", "plain+"}, *resolved[*[]string](t, r))
}

func TestAMemberJoinsItsGroupOnceEvenIfDigAsksForItTwice(t *testing.T) {
	type member struct {
		dig.Out
		N int `group:"g"`
	}
	built := 0
	r := registryOf("text", func(string) (member, bool) { built++; return member{N: 7}, true }, func(in struct {
		dig.In
		All []int `group:"g"`
	}) []int {
		return in.All
	})
	r.Decorate(fault.Pos{}, func(text string, _ bool) string { return text })
	assert.Equal(t, []int{7}, resolved[[]int](t, r))
	assert.Equal(t, 1, built)
}

func TestAWrongNameToInjectHidesNoOtherMistake(t *testing.T) {
	r := registryOf()
	r.Add(&Provider{Name: "text"}, func(bool) string { return "" })
	r.Add(&Provider{Inject: []string{"text", "nope"}}, func(string, int) root { return root{} })
	_, err := r.Resolve(fault.Pos{}, reflect.TypeFor[root]())
	assert.ErrorContains(t, err, `unknown dependency "nope"`)
	assert.ErrorContains(t, err, `"text" needs bool`)
}
