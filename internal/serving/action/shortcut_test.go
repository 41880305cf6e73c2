package action

import (
	"reflect"
	"strconv"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestShortcutsAgreeWithTheValidator(t *testing.T) {
	single := []string{"required", "omitempty", "min=2", "max=2", "gte=0", "lte=1", "gt=0", "lt=3", "len=2", "min=-1", "max=0x2", "ne=2"}
	tags := []string{""}
	for _, first := range single {
		tags = append(tags, first, first+"|len=3")
		for _, second := range single {
			tags = append(tags, first+","+second)
		}
	}
	v, compared := newValidator(), 0
	for _, value := range []any{
		"", "é", "éé", "abc", -2, 0, 1, int8(2), int64(3), []int(nil), []int{}, []int{0}, []byte("ab"), []string{"", "", ""}, time.Duration(2),
	} {
		for _, tag := range tags {
			in := reflect.New(reflect.StructOf([]reflect.StructField{
				{Name: "F", Type: reflect.TypeOf(value), Tag: reflect.StructTag("validate:" + strconv.Quote(tag))},
			}))
			in.Elem().Field(0).Set(reflect.ValueOf(value))
			if s, ok := shortcutFor(in.Elem().Type().Field(0)); ok {
				require.Equal(t, v.Struct(in.Interface()) == nil, s.holds(in.Elem()), "%#v with %q", value, tag)
				compared++
			}
		}
	}
	assert.Greater(t, compared, 1000)
}

func TestRulesHoldAtEveryDepthOfATypeThatContainsItself(t *testing.T) {
	type tree struct {
		Name     string  `validate:"required"`
		Children []*tree `validate:"dive"`
	}
	r, err := newRules(reflect.TypeFor[tree]())
	require.NoError(t, err)
	in := &tree{Name: "root", Children: []*tree{{Name: "leaf"}}}
	require.NoError(t, r.check(t.Context(), reflect.ValueOf(in).Elem()))
	in.Children[0].Name = ""
	assert.ErrorContains(t, r.check(t.Context(), reflect.ValueOf(in).Elem()), "Children[0].Name: is required")
}
