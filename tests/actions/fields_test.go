package actions_test

import (
	"context"
	"encoding/json"
	"fmt"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/shallot/shallot/core"
	"github.com/shallot/shallot/core/shallottest"
	"github.com/shallot/shallot/di"
	"github.com/shallot/shallot/handler"
	"github.com/shallot/shallot/handler/bind"
)

// echoing serves an action that answers with what show makes of its input.
func echoing[In, Out any](t *testing.T, path string, show func(*In) Out, options ...core.Option) *shallottest.Client {
	t.Helper()
	app, _ := newApp(t, "edition: 2")
	app.Router("http").Post(path, bind.Handler(func(_ context.Context, in *In) (Out, error) { return show(in), nil }), options...)
	return start(t, app)
}

func same[T any](in *T) *T { return in }

func printed[T any](in *T) string { return fmt.Sprintf("%+v", *in) }

func sendJSON(c *shallottest.Client, target, body string, headers ...string) string {
	return brief(c.Send("POST", target, body, append(headers, "Content-Type", "application/json")...))
}

// newWarnings returns those about an action, and requires that they stop only a service of the second edition.
func newWarnings[In, Out any](t *testing.T) string {
	t.Helper()
	with := func(yaml string) *core.App {
		app, _ := newApp(t, yaml)
		app.Router("http").Post("/", bind.Handler(func(context.Context, *In) (out Out, _ error) { return out, nil }))
		app.Strict()
		return app
	}
	_, err := with("edition: 2").Check()
	require.Error(t, err)
	return warnings(t, with(""))
}

type Paging struct {
	Page int `query:"page" default:"1" validate:"min=1"`
}

type Audit struct {
	By string `json:"by"`
}

func TestEmbeddedStructsAreFilledAsEncodingJSONFillsThem(t *testing.T) {
	type inline struct {
		Audit `json:",inline"`
		Name  string `json:"name"`
	}
	assert.Equal(t, `200 {"by":"a","name":"b"}`, sendJSON(echoing(t, "/", same[inline]), "/", `{"by":"a","name":"b"}`))

	type pointers struct {
		*Paging
		*Audit
	}
	c := echoing(t, "/", func(in *pointers) string { return fmt.Sprint(in.Page, in.Audit) })
	assert.Equal(t, "200 1 <nil>", sendJSON(c, "/", `{"Page":9}`))
	assert.Equal(t, "200 3 &{a}", sendJSON(c, "/?page=3", `{"by":"a"}`))
	assert.Contains(t, sendJSON(c, "/?page=0", ""), `"field":"page","message":"must be at least 1"`)
}

type Day time.Time

func TestATypeDefinedFromTimeIsReadAsATime(t *testing.T) {
	type input struct {
		From Day  `query:"from"`
		To   *Day `json:"to" layout:"02/01/2006"`
	}
	c := echoing(t, "/", func(in *input) string { return fmt.Sprint(time.Time(in.From).YearDay(), time.Time(*in.To).YearDay()) })
	assert.Equal(t, "200 2 32", sendJSON(c, "/?from=2025-01-02", `{"to":"01/02/2025"}`))
	assert.Contains(t, sendJSON(c, "/?from=soon", ""), "must be a time")
}

// nullable tells an absence, a null and a value apart, in a map.
type nullable[T any] map[bool]T

func (n nullable[T]) MarshalJSON() ([]byte, error) {
	if value, ok := n[true]; ok {
		return json.Marshal(value)
	}
	return []byte("null"), nil
}

func (n *nullable[T]) UnmarshalJSON(data []byte) error {
	var value T
	err := json.Unmarshal(data, &value)
	*n = nullable[T]{string(data) != "null": value}
	return err
}

// cents has no method that says what it is.
type cents struct{ n int64 }

func init() {
	bind.Wrapper(
		func(c cents) (int64, bool) { return c.n, true }, // false for a null
		func(n int64) (cents, error) { return cents{n}, nil },
	)
}

func TestRulesApplyToTheValueInsideAWrapper(t *testing.T) {
	type input struct {
		Code  nullable[string] `json:"code" validate:"max=3"`
		Count nullable[int]    `json:"count" validate:"required,gte=0"`
		Price cents            `json:"price" query:"price" validate:"lt=100"`
	}
	c := echoing(t, "/", printed[input])
	assert.Equal(t, "200 {Code:map[true:abc] Count:map[true:0] Price:{n:7}}", sendJSON(c, "/", `{"code":"abc","count":0,"price":7}`))
	assert.Equal(t, "200 {Code:map[false:] Count:map[true:1] Price:{n:8}}", sendJSON(c, "/?price=8", `{"code":null,"count":1}`))
	assert.Contains(t, sendJSON(c, "/", `{"code":"abcd","count":null,"price":100}`), `[{"field":"code","message":"must have at most 3 characters"},`+
		`{"field":"count","message":"is required"},{"field":"price","message":"must be less than 100"}]`)
	assert.Contains(t, sendJSON(c, "/", `{"price":"7"}`), `"field":"price","message":"must be an integer"`)

	assert.PanicsWithValue(t, "bind.Wrapper: actions_test.nullable[int] is already registered or in use: register it once, in an init function", func() {
		bind.Wrapper(func(nullable[int]) (int, bool) { return 0, false }, func(int) (nullable[int], error) { return nil, nil })
	})
}

func TestARuleThatCannotJudgeItsFieldIsNamedAtStartUp(t *testing.T) {
	type input struct {
		Mails []string          `validate:"email"`
		Each  []string          `validate:"min=1,unique,dive,email"`
		Age   int               `validate:"alpha|gt=3"`
		Who   Audit             `validate:"uuid"`
		Lists map[string][]bool `validate:"dive,keys,email,endkeys,email"`
	}
	said := newWarnings[input, string](t)
	assert.Contains(t, said, `input.Mails: the rule email is for text, so it can't judge a []string: to check each item, write "dive" before it`)
	assert.Contains(t, said, "input.Age: the rule alpha is for text, so it can't judge a int")
	assert.Contains(t, said, "input.Who: the rule uuid is for text, so it can't judge a actions_test.Audit: remove it, or say what the type stands for with bind.Wrapper")
	assert.Contains(t, said, "input.Lists: the rule email is for text, so it can't judge a []bool")
	assert.NotContains(t, said, "input.Each")
}

type seat struct{ Row int }

func (s seat) Validate(ctx context.Context) error {
	if req, _ := handler.FromContext(ctx); s.Row > 9 {
		return fmt.Errorf("%s has nine rows", req.HTTP().URL.Path)
	}
	return nil
}

type booking struct{ Seats []seat }

func (b *booking) Validate(context.Context) error {
	if len(b.Seats) == 0 {
		return handler.NewError(409, "choose a seat")
	}
	return nil
}

type oddlyChecked struct{ Name string }

func (oddlyChecked) Validate() []error { return nil }

func TestValidateMayTakeTheContext(t *testing.T) {
	c := echoing(t, "/hall", printed[booking])
	assert.Equal(t, "200 {Seats:[{Row:9}]}", sendJSON(c, "/hall", `{"Seats":[{"Row":9}]}`))
	assert.Contains(t, sendJSON(c, "/hall", `{"Seats":[{"Row":10}]}`), `"field":"Seats[0]","message":"/hall has nine rows"`)
	assert.Contains(t, sendJSON(c, "/hall", `{}`), `409 `)
	assert.Contains(t, newWarnings[oddlyChecked, string](t), "the Validate method of actions_test.oddlyChecked is never called, since it is a func() []error")
}

func TestATypeThatIsFirstExemptHasItsTagsReadWhereTheyApply(t *testing.T) {
	type inner struct {
		Name string `valdiate:"required"`
	}
	type other struct {
		Size int `maximum:"3"`
	}
	type input struct {
		Before inner `validate:"-"`
		After  inner
		Unset  other `json:"-"`
		Set    other
	}
	said := newWarnings[input, string](t)
	assert.Contains(t, said, `input.After.Name: unknown tag "valdiate" (did you mean "validate"?)`)
	assert.Contains(t, said, `input.Set.Size: the tag maximum:"3" has no effect here`)
}

type Account struct {
	ID       int       `json:"id" readOnly:"true" validate:"required"`
	Name     string    `json:"name" form:"name"`
	Password string    `json:"password" writeOnly:"true"`
	Friends  []Account `json:"friends,omitempty" validate:"dive"`
}

// selfRead is an Account that decodes itself.
type selfRead Account

func (s *selfRead) UnmarshalJSON(data []byte) error { return json.Unmarshal(data, (*Account)(s)) }

func TestNoClientSetsAReadOnlyField(t *testing.T) {
	const body = `{"id":1,"name":"a","password":"p","friends":[{"ID":2}]}`
	const want = "200 {ID:0 Name:a Password:p Friends:[{ID:0 Name: Password: Friends:[]}]}"
	assert.Equal(t, want, sendJSON(echoing(t, "/", printed[Account]), "/", body))
	assert.Equal(t, want, sendJSON(echoing(t, "/", printed[selfRead]), "/", body))
	assert.Equal(t, want, sendJSON(echoing(t, "/", func(in *map[string]*selfRead) string { return printed((*in)["k"]) }), "/", `{"k":`+body+`}`))

	type edit struct {
		ID     int     `json:"id" path:"id" readOnly:"true" validate:"min=1"`
		Filter Account `query:"f"`
	}
	c := echoing(t, "/{id}", func(in *edit) string { return fmt.Sprint(in.ID, in.Filter.ID, in.Filter.Name) })
	assert.Equal(t, "200 7 0a", sendJSON(c, "/7?f[id]=3&f[name]=a", `{"id":1}`))
	assert.Contains(t, sendJSON(c, "/0", ""), "must be at least 1")
}

func TestNoResponseHasAWriteOnlyField(t *testing.T) {
	const body, want = `{"name":"<a>","password":"p","friends":[{"password":"q"}]}`, `{"id":0,"name":"\u003ca\u003e","friends":[{"id":0,"name":""}]}`
	assert.Equal(t, "200 "+want, sendJSON(echoing(t, "/", same[Account]), "/", body))
	assert.Equal(t, `200 {"code":0,"message":"OK","data":`+want+"}", sendJSON(echoing(t, "/", same[Account], core.Use("envelope")), "/", body))
	anywhere := func(in *Account) any { return map[int][]any{1: {"password", in, bind.Optional[Account]{Value: *in}}} }
	assert.Equal(t, `200 {"1":["password",`+want+","+want+"]}", sendJSON(echoing(t, "/", anywhere), "/", body))
	type flat struct {
		Pin  int `writeOnly:"true"`
		Name string
	}
	assert.Equal(t, `200 {"Name":"a"}`, sendJSON(echoing(t, "/", same[flat]), "/", `{"Pin":1,"Name":"a"}`))
}

func TestSlipsInTheTagsForDocumentsAreNamed(t *testing.T) {
	type row struct {
		A int    `readonly:"true"`
		B int    `writeOnly:"yes"`
		C int    `example:"three"`
		D string `dc:"The name."`
		E string `description:"The name."`
		F int    `json:"price€"`
		G string `description:"Twice." doc:"Twice."`
	}
	for _, said := range []string{newWarnings[row, string](t), newWarnings[struct{}, []row](t)} {
		assert.Regexp(t, `row.A: .*readonly.*readOnly`, said)
		assert.Contains(t, said, `row.B: the tag writeOnly:"yes" has no effect: write writeOnly:"true"`)
		assert.Contains(t, said, `row.C: its example "three" is left out, as it is no int`)
		assert.Regexp(t, `row.D: the tag "?dc.*doc`, said)
		assert.Regexp(t, `row.E: the tag "?description.*doc`, said)
		assert.Contains(t, said, `row.F: JSON has it as F`)
		assert.NotContains(t, said, "row.G")
	}
}

func TestOptionsGetTheWarningsOfTheSameTable(t *testing.T) {
	type settings struct {
		Port  int      `envconfig:"PORT"`
		Mails []string `validate:"omitempty,email"`
	}
	app, c := newApp(t, "")
	di.Settings[settings](c, "mail")
	app.Router("http").Get("/", bind.Func(func(context.Context) error { return nil }))
	app.Strict()
	said := warnings(t, app)
	assert.Contains(t, said, `the envconfig tag on settings.Port has no effect: write "${PORT}" in the settings`)
	assert.Contains(t, said, "settings.Mails: the rule email is for text")
}

func TestAListInAPathHeaderOrCookieIsSplitAtItsCommas(t *testing.T) {
	type input struct {
		Path   []string    `path:"names"`
		Tags   []string    `header:"X-Tags"`
		Cookie []string    `cookie:"seen"`
		Dates  []time.Time `header:"X-Dates"`
	}
	c := echoing(t, "/{names}", func(in *input) string { return fmt.Sprintf("%q %q %q %d", in.Path, in.Tags, in.Cookie, len(in.Dates)) })
	assert.Equal(t, `200 ["a" "b"] ["c" "\"d,e\""] ["f" "g"] 1`,
		sendJSON(c, "/a,b", "", "X-Tags", `c, "d,e"`, "Cookie", "seen=f,g", "X-Dates", "Sun, 09 Mar 2025 10:30:00 GMT"))
}
