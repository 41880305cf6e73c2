package rules

import (
	"reflect"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/go-playground/validator/v10"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/shallot/shallot/internal/fields"
)

func lower(f *fields.Field) string { return strings.ToLower(f.Name) }

func TestPlainRulesAgreeWithTheValidator(t *testing.T) {
	single := []string{"required", "omitempty", "min=2", "max=2", "gte=0", "lte=1", "gt=0", "lt=3", "len=2", "min=-1", "max=0x2", "ne=2", "oneof=2 abc", "oneof=é\u3000abc 'a c'", "min=1s", "lt=0.1"}
	tags := []string{""}
	for _, first := range single {
		tags = append(tags, first, first+"|len=3")
		for _, second := range single {
			tags = append(tags, first+","+second)
		}
	}
	v, compared := validator.New(validator.WithRequiredStructEnabled()), 0
	for _, value := range []any{
		"", "é", "éé", "abc", -2, 0, 1, int8(2), int64(3), uint(0), uint8(2), 0.0, 2.5, float32(0.1), true, false,
		[]int(nil), []int{}, []int{0}, []byte("ab"), []string{"", "", ""}, [2]int{}, map[int]int(nil), map[int]int{1: 1},
		time.Duration(2), time.Minute, time.Time{}, time.Unix(1, 0), (*int)(nil), new(0), new(2), new(""), new(false), new([]int(nil)),
	} {
		for _, tag := range tags {
			in := reflect.New(reflect.StructOf([]reflect.StructField{
				{Name: "F", Type: reflect.TypeOf(value), Tag: reflect.StructTag("validate:" + strconv.Quote(tag))},
			}))
			in.Elem().Field(0).Set(reflect.ValueOf(value))
			if plain := fields.PlainOf(reflect.TypeOf(value), fields.ParseRules(tag).Own); plain != nil {
				rule := plain.Broken(in.Elem().Field(0))
				require.Equal(t, v.Struct(in.Interface()) == nil, rule == "", "%#v with %q", value, tag)
				compared++
			}
		}
	}
	assert.Greater(t, compared, 3000)
}

func TestRulesHoldAtEveryDepthOfATypeThatContainsItself(t *testing.T) {
	type tree struct {
		Name     string  `validate:"required"`
		Children []*tree `validate:"dive"`
	}
	c, err := Compile(reflect.TypeFor[tree](), "tree", nil)
	require.NoError(t, err)
	in := &tree{Name: "root", Children: []*tree{{Name: "leaf"}}}
	require.Empty(t, c.Check(t.Context(), reflect.ValueOf(in).Elem(), lower))
	in.Children[0].Name = ""
	assert.Equal(t, "children[0].name is required", c.Check(t.Context(), reflect.ValueOf(in).Elem(), lower)[0].String())
}

func TestOptionsGetEveryRuleOnceTheValidatorIsLinked(t *testing.T) {
	type options struct {
		Home string `validate:"url"`
	}
	broken, warnings := fields.Check(reflect.ValueOf(options{"nowhere"}), nil)
	assert.Empty(t, warnings)
	require.Len(t, broken, 1)
	assert.Equal(t, "home must be a URL", broken[0].String())

	type misspelt struct {
		Home string `validate:"ulr"`
		Port int    `validate:"min=1"`
	}
	broken, warnings = fields.Check(reflect.ValueOf(misspelt{}), nil)
	assert.Equal(t, []string{`misspelt.Home: bad validate rule "ulr": there is no such rule`}, warnings)
	assert.Len(t, broken, 1)
}
