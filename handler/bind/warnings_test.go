package bind_test

import (
	"context"
	"fmt"
	"net/http"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"

	"github.com/shallot/shallot/core"
	"github.com/shallot/shallot/di"
	"github.com/shallot/shallot/handler"
	"github.com/shallot/shallot/handler/bind"
)

func warningsOf[In, Out any]() []string {
	return warningsOn(bind.Handler(func(context.Context, *In) (out Out, _ error) { return out, nil }))
}

// fieldWarnings is for an input with the fields F, of type T, and Other.
func fieldWarnings[T any](tag reflect.StructTag) []string { return warningsOn(actionWith[T](tag)) }

// warningsOn returns the lines with which a strict App refuses h.
func warningsOn(h handler.Handler) []string {
	app := core.New(nil, di.New())
	app.Strict()
	app.Edition(2)
	app.Router("http").Post("/{id}", h)
	return slices.DeleteFunc(strings.Split(fmt.Sprint(app.Check()), "\n"), func(line string) bool {
		return !strings.Contains(line, "POST /{id}: ") || strings.Contains(line, "route's parameter")
	})
}

func outputWarnings[Out any]() []string { return warningsOf[struct{}, Out]() }

func TestTagsWithNoEffectAreWarnedOf(t *testing.T) {
	type paged struct {
		Page int `form:"page"`
	}
	type shared struct {
		Page int `query:"page" json:"page"`
	}
	type hidden struct {
		Name string
		size int `default:"1"` //nolint:unused // The mistake under test.
	}
	type foreignDefault struct {
		Labels map[string]int `default:"{}"`
	}
	type located struct {
		Location string `header:"Location" json:"-"`
	}
	for want, warnings := range map[string][]string{
		`p:"page" has no effect here: write query:"page"`:  fieldWarnings[int](`p:"page"`),
		`params:"id" has no effect here: write path:"id"`:  fieldWarnings[int](`params:"id"`),
		`d:"10" has no effect here: write default:"10"`:    fieldWarnings[int](`json:"n" d:"10"`),
		`in:"header" has no effect here: write header:"n"`: fieldWarnings[int](`json:"n" in:"header"`),
		`write layout:"2006-01-02"`:                        fieldWarnings[time.Time](`query:"t" time_format:"2006-01-02"`),
		`write validate:"max=5"`:                           fieldWarnings[string](`maxLength:"5"`),
		`write message:"x"`:                                fieldWarnings[string](`validate:"required" mesage:"x"`),
		"only the first of its validate tags":              fieldWarnings[string](`validate:"required" validate:"email"`),
		`the json option "default=1" has no effect`:        fieldWarnings[int](`json:"n,default=1"`),
		`the layout "YYYY-MM-DD" has no effect`:            fieldWarnings[time.Time](`layout:"YYYY-MM-DD"`),
		"it is no time.Time":                               fieldWarnings[string](`layout:"2006"`),
		"it has no rules":                                  fieldWarnings[string](`message:"x"`),
		`its message for "requierd"`:                       fieldWarnings[string](`validate:"required" message:"requierd=x"`),
		"required has no effect after omitempty":           fieldWarnings[string](`validate:"omitempty,required"`),
		`no header can have the name "X User"`:             fieldWarnings[string](`header:"X User"`),
		"no part of a request fills it":                    fieldWarnings[string](`json:"-" validate:"required"`),
		`write body:"json"`:                                fieldWarnings[[]int](`body:"true"`),
		`embed paged, or tag F form:"f" to take f[page]`:   fieldWarnings[paged](``),
		"the query tag of F.Page has no effect":            fieldWarnings[*shared](``),
		"hidden.size: its default tag has no effect":       warningsOf[hidden, string](),
		"can't have a default":                             fieldWarnings[foreignDefault](``),
		`not as a header: add json:"-"`: outputWarnings[struct {
			L string `header:"Location"`
		}](),
		"no field of the output itself": outputWarnings[[]located](),
		`did you mean "header"?`: outputWarnings[struct {
			L string `haeder:"Location" json:"-"`
		}](),
		"can't be written as a header": outputWarnings[struct {
			L map[string]string `header:"Link" json:"-"`
		}](),
		`header:"Set-Cookie"`: outputWarnings[struct {
			S string `cookie:"s" json:"-"`
		}](),
		"JSON can't encode a func()": outputWarnings[struct{ F func() }](),
	} {
		assert.Len(t, warnings, 1, want)
		assert.Contains(t, strings.Join(warnings, "\n"), want)
	}
}

func TestSoundTagsGetNoWarning(t *testing.T) {
	type shared struct {
		Page int `form:"page" json:"page"`
	}
	type row struct {
		ID      int       `json:"id,string" db:"id" gorm:"primaryKey" bson:"_id" xml:"id" yaml:"id" example:"1" doc:"The ID."`
		Name    string    `json:"name,omitempty" p:"name" validate:"required,max=5" maxLength:"5" message:"max=Too long|Who?"`
		Created time.Time `json:"created,omitzero" layout:"DateOnly"`
	}
	type created struct {
		row
		Location string       `header:"Location" json:"-"`
		Session  *http.Cookie `header:"Set-Cookie" json:"-"`
	}
	for i, warnings := range [][]string{
		warningsOf[everything, everything](), warningsOf[order, []order](), warningsOf[upload, *upload](), warningsOf[search, any](),
		warningsOf[guarded, map[string]guarded](), warningsOf[row, created](), warningsOf[[]row, time.Time](), fieldWarnings[shared](`json:"paging"`),
	} {
		assert.Empty(t, warnings, "case %d", i)
	}
}
