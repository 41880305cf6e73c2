package bind_test

import (
	"context"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"

	"github.com/shallot/shallot/handler/bind"
	"github.com/shallot/shallot/internal/signature"
)

func warningsOf[In, Out any]() []string {
	return bind.Handler(func(context.Context, *In) (out Out, _ error) { return out, nil }).(signature.Handler).Describe().Warnings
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
		`p:"page" has no effect here: write query:"page"`:  describeField[int](`p:"page"`).Warnings,
		`params:"id" has no effect here: write path:"id"`:  describeField[int](`params:"id"`).Warnings,
		`d:"10" has no effect here: write default:"10"`:    describeField[int](`json:"n" d:"10"`).Warnings,
		`in:"header" has no effect here: write header:"n"`: describeField[int](`json:"n" in:"header"`).Warnings,
		`write layout:"2006-01-02"`:                        describeField[time.Time](`query:"t" time_format:"2006-01-02"`).Warnings,
		`write validate:"max=5"`:                           describeField[string](`maxLength:"5"`).Warnings,
		`write message:"x"`:                                describeField[string](`validate:"required" mesage:"x"`).Warnings,
		"only the first of its validate tags":              describeField[string](`validate:"required" validate:"email"`).Warnings,
		`the json option "default=1" has no effect`:        describeField[int](`json:"n,default=1"`).Warnings,
		`the layout "YYYY-MM-DD" has no effect`:            describeField[time.Time](`layout:"YYYY-MM-DD"`).Warnings,
		"it is no time.Time":                               describeField[string](`layout:"2006"`).Warnings,
		"it has no rules":                                  describeField[string](`message:"x"`).Warnings,
		`its message for "requierd"`:                       describeField[string](`validate:"required" message:"requierd=x"`).Warnings,
		"required has no effect after omitempty":           describeField[string](`validate:"omitempty,required"`).Warnings,
		`no header can have the name "X User"`:             describeField[string](`header:"X User"`).Warnings,
		"no part of a request fills it":                    describeField[string](`json:"-" validate:"required"`).Warnings,
		`write body:"json"`:                                describeField[[]int](`body:"true"`).Warnings,
		`embed paged, or tag F form:"f" to take f[page]`:   describeField[paged](``).Warnings,
		"the query tag of F.Page has no effect":            describeField[*shared](``).Warnings,
		"hidden.size: its default tag has no effect":       warningsOf[hidden, string](),
		"can't have a default":                             describeField[foreignDefault](``).Warnings,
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
		warningsOf[guarded, map[string]guarded](), warningsOf[row, created](), warningsOf[[]row, time.Time](), describeField[shared](`json:"paging"`).Warnings,
	} {
		assert.Empty(t, warnings, "case %d", i)
	}
}
