package bind_test

import (
	"errors"
	"testing"

	"github.com/stretchr/testify/assert"
)

type period struct {
	From int `query:"from"`
	To   int `query:"to"`
}

func (p *period) Validate() error {
	if p.To == 0 {
		p.To = 99
	}
	if p.From > p.To {
		return errors.New("from is after to")
	}
	return nil
}

type sorting struct {
	By string `query:"by"`
}

func (s sorting) Validate() error {
	if s.By == "password" {
		return errors.New("no such column")
	}
	return nil
}

type code string

func (c code) Validate() error {
	if len(c) != 2 {
		return errors.New("must be two letters")
	}
	return nil
}

type counted struct{ calls int }

func (c *counted) Validate() error { c.calls++; return nil }

type overriding struct{ sorting }

func (*overriding) Validate() error { return errors.New("the outer one ran") }

func TestEveryValidateInsideAnInputRuns(t *testing.T) {
	type in struct {
		period
		sorting
		Codes    []code `json:"codes"`
		Optional code   `json:"optional" validate:"omitempty"`
		Exempt   code   `json:"exempt" validate:"-"`
		Nested   map[string]*struct {
			Code code `json:"code"`
		} `json:"nested"`
	}
	assert.Equal(t, 99, accepted[in](t, request("/7", `{"nested": {"a": null}}`)).To)
	assert.Equal(t, "from is after to; no such column", refused[in](t, 422, request("/7?from=2&to=1&by=password", ""))[""])
	assert.Equal(t, map[string]string{"codes[1]": "must be two letters", "nested[a].code": "must be two letters"},
		refused[in](t, 422, request("/7", `{"codes": ["ab", "c"], "nested": {"a": {"code": "d"}}}`)))

	assert.Equal(t, "no such column", refused[overriding](t, 422, request("/7?by=password", ""))[""])
	assert.Equal(t, "the outer one ran", refused[overriding](t, 422, request("/7", ""))[""])

	type promoted struct{ counted }
	type twice struct{ promoted }
	assert.Equal(t, 1, accepted[twice](t, request("/7", "")).calls)
}

func TestNoInputPanicsTheValidator(t *testing.T) {
	type in struct {
		N     any   `json:"n" validate:"omitempty,min=1"`
		Set   []any `json:"set" validate:"unique"`
		Inner []struct {
			List any `json:"list" validate:"dive,required"`
		} `json:"inner" validate:"dive"`
	}
	for body, field := range map[string]string{`{"n": true}`: "n", `{"set": [{}, []]}`: "set", `{"inner": [{"list": []}, {"list": 1}]}`: "inner[1].list"} {
		assert.Contains(t, refused[in](t, 422, request("/7", body)), field, body)
	}
	assert.Equal(t, 2.0, accepted[in](t, request("/7", `{"n": 2}`)).N)
}

func TestRequiredTellsAZeroFromAnAbsence(t *testing.T) {
	type line struct {
		Q int `json:"q" validate:"required"`
	}
	type in struct {
		Page  int    `query:"page" validate:"required"`
		Agree bool   `json:"agree" validate:"required"`
		Stock *int   `json:"stock" validate:"required"`
		Lines []line `json:"lines" validate:"dive"`
	}
	assert.Equal(t, map[string]string{"page": "must not be 0", "agree": "must be true", "lines[0].q": "is required", "lines[1].q": "must not be 0"},
		refused[in](t, 422, request("/7?page=0", `{"agree": false, "stock": 0, "lines": [{}, {"q": 0}]}`)))
	assert.Equal(t, map[string]string{"page": "is required", "agree": "is required", "stock": "is required"},
		refused[in](t, 422, request("/7?page=", `{"agree": null}`)))
}

func TestRulesNameOtherFieldsAsTheClientKnowsThem(t *testing.T) {
	type in struct {
		Password string `json:"pass_word"`
		Again    string `json:"again" validate:"eqfield=Password"`
		Either   string `json:"either" validate:"eqfield=Password|email"`
	}
	assert.Equal(t, map[string]string{"again": "must be the same as pass_word", "either": "must satisfy the rule eqfield=pass_word|email"},
		refused[in](t, 422, request("/7", `{"pass_word": "a"}`)))
}

func TestAFormsFaultsHaveTheFormsNames(t *testing.T) {
	type in struct {
		Age  int  `json:"userAge" form:"user_age" validate:"required"`
		Code code `json:"userCode" form:"user_code"`
	}
	assert.Equal(t, map[string]string{"user_age": "must not be 0"}, refused[in](t, 422, urlEncoded("/7", "user_age=0")))
	assert.Contains(t, refused[in](t, 422, urlEncoded("/7", "user_age=1")), "user_code")
	assert.Contains(t, refused[in](t, 422, request("/7", "{}")), "userAge")
}

func TestATypeThatIsExemptInOneFieldIsCheckedInAnother(t *testing.T) {
	type in struct {
		Draft line `validate:"-"`
		Final line
	}
	assert.Equal(t, map[string]string{"Final.SKU": "is required"}, refused[in](t, 422, request("/7", "{}")))
}

func TestAMessageTagGivesAFieldsOwnText(t *testing.T) {
	type in struct {
		Name string `json:"name" validate:"required,min=3" message:"required=Who are you?|Use {param} letters"`
		Age  int    `json:"age" validate:"omitempty,min=18" message:"Adults only"`
		Size int    `json:"size" message:"Give a size"`
	}
	assert.Equal(t, map[string]string{"name": "Who are you?"}, refused[in](t, 422, request("/7", `{}`)))
	assert.Equal(t, map[string]string{"name": "Use 3 letters", "age": "Adults only"}, refused[in](t, 422, request("/7", `{"name": "a", "age": 1}`)))
	assert.Equal(t, map[string]string{"age": "must be an integer", "size": "Give a size"}, refused[in](t, 400, request("/7", `{"age": "x", "size": "x"}`)))
}
