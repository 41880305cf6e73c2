package container

import (
	"fmt"
	"reflect"
	"testing"

	"github.com/stretchr/testify/assert"
	"go.uber.org/dig"

	"github.com/shallot/shallot/internal/fault"
)

type (
	texts struct {
		dig.In
		All []string `group:"g"`
	}
	softTexts struct {
		dig.In
		All []string `group:"g,soft"`
	}
)

func TestAGroupHasItsMembersAsTheirDecoratorsLeaveThem(t *testing.T) {
	type early []string
	for name, taker := range map[string]any{
		"after the decorator's own dependency took it": func(_ string, in texts) []string { return in.All },
		"while it is asked for":                        func(in texts) []string { return in.All },
		"if it is soft":                                func(_ string, in softTexts) []string { return in.All },
	} {
		for range 20 { // dig shuffles
			r := registryOf(taker, func(in texts) early { return in.All })
			r.Add(&Provider{Name: "a", Groups: []string{"g"}}, func() string { return "a" })
			if name == "if it is soft" {
				r.Decorate(fault.Pos{}, func(a string) string { return a + "+" })
			} else {
				r.Decorate(fault.Pos{}, func(a string, _ early) string { return a + "+" })
			}
			assert.Equal(t, []string{"a+"}, resolved[[]string](t, r), name)
		}
	}
}

func TestOneDecoratorOfATypeAndOfWhatIsBoundToItRunsOnce(t *testing.T) {
	runs, r := 0, registryOf(number(1), func(s fmt.Stringer, n number) string { return fmt.Sprint(s, " ", n) })
	r.BindType(fault.Pos{}, reflect.TypeFor[fmt.Stringer](), reflect.TypeFor[number]())
	r.Decorate(fault.Pos{}, func(s fmt.Stringer, n number) (fmt.Stringer, number) {
		runs++
		return s.(number) + 10, n + 100
	})
	assert.Equal(t, "11 101", resolved[string](t, r))
	assert.Equal(t, number(11), resolved[fmt.Stringer](t, r))
	assert.Equal(t, 1, runs)
}

func TestWhatOnlyADecoratorsDependencyNeedsIsReported(t *testing.T) {
	r := registryOf(func(string) root { return root{} }, func(bool) string { return "" })
	r.Decorate(fault.Pos{}, func(root) string { return "" })
	_, err := r.Resolve(fault.Pos{}, reflect.TypeFor[root]())
	assert.EqualError(t, err, `"string" needs bool, which nothing provides (add its constructor with Provide)`)
}

func TestNoOptionalValueIsMadeWithoutADecoratorThatFailed(t *testing.T) {
	r := registryOf("plain", func(s string) []string { return []string{s} }, func(s string) *string { return &s }, func(in struct {
		dig.In
		First  []string `optional:"true"`
		Second *string  `optional:"true"`
	}) bool {
		return in.First == nil && in.Second == nil
	})
	r.Decorate(fault.Pos{}, func(s string, _ int) string { return s + "+" })
	assert.True(t, resolved[bool](t, r))
}
