package bind_test

import (
	"context"
	"mime/multipart"
	"net/url"
	"reflect"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"

	"github.com/shallot/shallot/handler"
	"github.com/shallot/shallot/handler/bind"
	"github.com/shallot/shallot/internal/signature"
)

func check[In any]() error {
	return bind.Handler(func(context.Context, *In) (string, error) { return "", nil }).(signature.Handler).Describe().Check([]string{"id"}, nil)
}

// checkField checks an input with the fields F, of type T, and Other.
func checkField[T any](tag reflect.StructTag) error {
	return actionWith[T](tag).(signature.Handler).Describe().Check([]string{"id"}, nil)
}

func actionWith[T any](tag reflect.StructTag) handler.Handler {
	in := reflect.StructOf([]reflect.StructField{
		{Name: "F", Type: reflect.TypeFor[T](), Tag: tag},
		{Name: "Other", Type: reflect.TypeFor[string](), Tag: `json:"other"`},
	})
	fn := reflect.FuncOf([]reflect.Type{reflect.TypeFor[context.Context](), reflect.PointerTo(in)}, []reflect.Type{reflect.TypeFor[error]()}, false)
	return bind.Func(reflect.MakeFunc(fn, nil).Interface())
}

type line struct {
	SKU string `validate:"required"`
}

func TestMistakesInTagsAreFoundAtStartUp(t *testing.T) {
	type inner struct {
		User string `header:"X-User"`
	}
	type badInner struct {
		N int `validate:"postive"`
	}
	type unexported struct {
		page int `query:"page"` //nolint:unused // The mistake under test.
	}
	type byPointer struct{ *paging }
	for want, err := range map[string]error{
		`input.F: the route has no parameter "idd" (did you mean "id"?)`: checkField[int](`path:"idd"`),
		`unknown tag "qeury" (did you mean "query"?)`:                    checkField[int](`qeury:"n"`),
		`unknown tag "binding" (did you mean "validate"?)`:               checkField[int](`json:"n" binding:"required"`),
		"malformed tag":                        checkField[int](`json:"n" validate:required`),
		"the header tag takes just a name":     checkField[int](`header:""`),
		"the query tag takes just a name":      checkField[int](`query:"n,required"`),
		"the header can't fill a map":          checkField[map[string]int](`header:"n"`),
		"can't fill a url.URL":                 checkField[url.URL](`query:"n"`),
		"comma is for a slice":                 checkField[int](`query:"n,comma"`),
		"it takes the whole body":              checkField[[]int](`body:"json"`),
		"both path and form":                   checkField[int](`path:"id" form:"id"`),
		"both query and header":                checkField[int](`query:"n" header:"N"`),
		"an upload needs a form tag":           checkField[*multipart.FileHeader](``),
		"JSON can't fill a chan":               checkField[chan int](``),
		`has the JSON name "other" too`:        checkField[int](`json:"other"`),
		`the default "ten" must be an integer`: checkField[int](`query:"n" default:"ten"`),
		"User (tagged header)":                 checkField[[]inner](``),
		`"emial": there is no such rule`:       checkField[string](`validate:"required,emial"`),
		`bad validate rule "min=few"`:          checkField[*string](`validate:"omitempty,min=few"`),
		`bad validate rule "max=1"`:            checkField[[]bool](`validate:"max=1,dive,max=1"`),
		`"dive" needs a slice or a map`:        checkField[string](`validate:"dive,required"`),
		`no field Othr (did you mean "Other"?`: checkField[string](`validate:"eqfield=Othr"`),
		"no field Missing":                     checkField[string](`validate:"required_if=Missing yes"`),
		`apply only after "dive"`:              checkField[[]*line](`validate:"required"`),
		`input.F.N: bad validate rule`:         checkField[*badInner](``),
		"bad validate tag":                     checkField[any](`validate:"nonsense"`),
		"unexported.page: a field with tags":   check[unexported](),
		"by value, not by pointer":             check[byPointer](),
		"must be a struct, not int":            check[int](),
		"the action is nil":                    bind.Handler[line, string](nil).(signature.Handler).Describe().Check(nil, nil),
	} {
		assert.ErrorContains(t, err, want)
	}
}

func TestSoundTagsPassTheCheck(t *testing.T) {
	type tree struct {
		bind.Meta `path:"/trees" method:"post"`
		Name      string  `validate:"required"`
		Children  []*tree `validate:"dive"`
	}
	for i, err := range []error{
		check[everything](), check[order](), check[upload](), check[tree](),
		checkField[map[string][]line](`validate:"dive,keys,min=1,endkeys,min=1,dive"`),
		checkField[[]line](`validate:"-"`),
		checkField[*line](`validate:"required"`),
		checkField[string](`validate:"required_if=Other 'a b',nefield=Other,email|url" gorm:"x" format:"y" yaml:"z"`),
		checkField[time.Time](`validate:"gt"`),
		checkField[time.Duration](`query:"d" validate:"min=1s"`),
		checkField[*multipart.FileHeader](`form:"f" validate:"required"`),
	} {
		assert.NoError(t, err, "case %d", i)
	}
}
