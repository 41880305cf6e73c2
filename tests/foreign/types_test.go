package foreign_test

import (
	"context"
	"database/sql"
	"encoding/json"
	"fmt"
	"os"
	"strings"
	"testing"

	"github.com/google/uuid"
	"github.com/jackc/pgx/v5/pgtype"
	"github.com/shopspring/decimal"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/shallot/shallot/cmd/cli"
	"github.com/shallot/shallot/core"
	"github.com/shallot/shallot/core/shallottest"
	"github.com/shallot/shallot/di"
	"github.com/shallot/shallot/handler/bind"
)

// mirror returns a strict App whose action answers with its input.
func mirror[T any](c *di.Container) *core.App {
	app := core.New(nil, c)
	app.Edition(2)
	app.Strict()
	app.Router("http").Post("/", bind.Handler(func(_ context.Context, in *T) (*T, error) { return in, nil }))
	return app
}

// sender returns a function that gives the answer's body, or for a refusal the fields' messages.
func sender(t *testing.T, app *core.App) func(query, body string) string {
	client := shallottest.App(t, app)
	return func(query, body string) string {
		res := client.Send("POST", "/?"+query, body, "Content-Type", "application/json")
		if res.Status == 200 {
			return res.Body
		}
		var problem struct {
			Errors []struct{ Field, Message string }
		}
		require.NoError(t, json.Unmarshal([]byte(res.Body), &problem))
		return fmt.Sprint(res.Status, problem.Errors)
	}
}

const id = "f47ac10b-58cc-4372-a567-0e02b2c3d479"

type Order struct {
	ID     uuid.UUID           `json:"id" validate:"required,uuid4"`
	Parent uuid.NullUUID       `json:"parent"`
	Mail   pgtype.Text         `json:"mail" validate:"omitempty,email"`
	Count  pgtype.Int2         `json:"count" validate:"required,max=9"`
	From   pgtype.Date         `json:"from"`
	Until  pgtype.Date         `json:"until" validate:"gtfield=From"`
	At     pgtype.Timestamptz  `json:"at"`
	Rate   pgtype.Numeric      `json:"rate" validate:"lte=0.1"`
	Price  decimal.Decimal     `json:"price" validate:"gt=0"`
	Tips   []decimal.Decimal   `json:"tips" validate:"dive,lte=0.1"`
	Rebate decimal.NullDecimal `json:"rebate" validate:"gte=0"`
	Note   sql.NullString      `json:"note" validate:"max=3"`
}

func TestRulesApplyToWhatRealTypesHold(t *testing.T) {
	send := sender(t, mirror[Order](di.New()))
	const good = `{"id":"` + id + `","parent":"` + id + `","mail":"a@b.example","count":0,"from":"2025-01-01","until":"2025-01-02",` +
		`"at":"2025-01-01T10:00:00Z","rate":0.1,"price":"0.000000000000000000001","tips":["0.1"],"rebate":"0","note":{"String":"abc","Valid":true}}`
	assert.JSONEq(t, good, send("", good))
	with := func(rest string) string { return send("", `{"id":"`+id+`","count":1,"price":1`+rest+"}") }
	assert.Contains(t, with(`,"mail":null,"note":null,"rebate":null`), `"mail":null`)
	assert.Contains(t, with(`,"note":"ab"`), `"note":{"String":"ab","Valid":true}`)

	assert.Equal(t, "422 [{id is required} {count is required} {price must be more than 0}]", send("", `{"count":null}`))
	for rest, want := range map[string]string{
		`,"mail":"nobody"`: "422 [{mail must be an email address}]",
		`,"count":10`:      "422 [{count must be at most 9}]",
		`,"from":"2025-01-02","until":"2025-01-01"`: "422 [{until must be more than from}]",
		`,"until":"infinity"`:                       "422 [{until has a type that its rules can't check}]",
		`,"rate":0.10000000000000000000001`:         "422 [{rate must be at most 0.1}]",
		`,"tips":[0,"0.10000000000000000000001"]`:   "422 [{tips[1] must be at most 0.1}]",
		`,"rebate":-1`:                              "422 [{rebate must be at least 0}]",
		`,"note":"abcd"`:                            "422 [{note must have at most 3 characters}]",
		`,"note":4`:                                 "400 [{note must be a string}]",
		`,"tips":[1e999999999]`:                     "400 [{tips[0] must be a number}]",
		`,"parent":"1234"`:                          "400 [{parent is not valid}]",
	} {
		assert.Equal(t, want, with(rest), rest)
	}
}

type Filter struct {
	ID     uuid.UUID       `query:"id"`
	Owner  pgtype.UUID     `query:"owner"`
	Min    sql.NullInt64   `query:"min" validate:"gte=1"`
	Size   sql.Null[int16] `query:"size" default:"20"`
	Open   sql.NullBool    `query:"open"`
	Since  sql.NullTime    `query:"since" layout:"02/01/2006"`
	Names  []pgtype.Text   `query:"name" validate:"dive,alpha"`
	Day    pgtype.Date     `query:"day"`
	Rate   pgtype.Numeric  `query:"rate"`
	Amount decimal.Decimal `query:"amount"`
}

func TestAQueryFillsRealTypes(t *testing.T) {
	send := sender(t, mirror[Filter](di.New()))
	assert.JSONEq(t, `{"ID":"`+id+`","Owner":"`+id+`","Min":{"Int64":5,"Valid":true},"Size":{"V":20,"Valid":true},"Open":{"Bool":true,"Valid":true},
		"Since":{"Time":"2025-02-01T00:00:00Z","Valid":true},"Names":["a","b"],"Day":"2025-03-09","Rate":0.5,"Amount":"1.10000000000000000001"}`,
		send("id="+id+"&owner="+id+"&min=5&open&since=01/02/2025&name=a&name=b&day=2025-03-09&rate=0.5&amount=1.10000000000000000001", ""))
	assert.Contains(t, send("min=&rate=0.12345678901234567890123", ""), `"Min":{"Int64":0,"Valid":false}`)
	assert.Contains(t, send("rate=0.12345678901234567890123", ""), `"Rate":0.12345678901234567890123`)
	assert.Equal(t, "422 [{min must be at least 1} {name[0] must satisfy the rule alpha}]", send("min=0&name=1", ""))
	assert.Equal(t, "400 [{owner is not valid} {min must be an integer} {size must be an integer from -32768 to 32767} {amount must be a number}]",
		send("owner=x&min=x&size=70000&amount=1e99999", ""))
}

func TestARuleOfOnesOwnTakesTheWrapperOrItsValue(t *testing.T) {
	type input struct {
		Price decimal.Decimal `json:"price" validate:"cents"`
		Name  pgtype.Text     `json:"name" validate:"shout"`
	}
	c := di.New()
	di.Rule(c, "cents", "has too many places", func(_ context.Context, d decimal.Decimal, _ string) bool { return d.Exponent() >= -2 })
	di.Rule(c, "shout", "is too quiet", func(_ context.Context, text, _ string) bool { return text == strings.ToUpper(text) })
	send := sender(t, mirror[input](c))
	assert.JSONEq(t, `{"price":"1.25","name":"A"}`, send("", `{"price":"1.25","name":"A"}`))
	assert.Equal(t, "422 [{price has too many places} {name is too quiet}]", send("", `{"price":"1.255","name":"a"}`))
}

func TestRealTypesAreDescribedAsTheyAreSent(t *testing.T) {
	var doc struct {
		Paths map[string]map[string]struct {
			Parameters []struct{ Schema json.RawMessage }
		}
		Components struct {
			Schemas map[string]struct {
				Properties json.RawMessage
				Required   []string
			}
		}
	}
	describe := func(app *core.App) {
		var out strings.Builder
		require.Zero(t, cli.Run(t.Context(), app, []string{"openapi"}, &out, os.Stderr))
		require.NoError(t, json.Unmarshal([]byte(out.String()), &doc))
	}
	const decimalText = `"format":"decimal","pattern":"^-?[0-9]+(\\.[0-9]+)?([eE][-+]?[0-9]+)?$"`
	describe(mirror[Order](di.New()))
	assert.JSONEq(t, `{
		"id": {"type":"string","format":"uuid"},
		"parent": {"type":["string","null"],"format":"uuid"},
		"mail": {"type":["string","null"]},
		"count": {"type":["integer","null"],"format":"int32","minimum":-32768,"maximum":32767},
		"from": {"type":["string","null"],"format":"date"},
		"until": {"type":["string","null"],"format":"date"},
		"at": {"type":["string","null"],"format":"date-time"},
		"rate": {"type":["number","null"]},
		"price": {"type":"string",`+decimalText+`},
		"tips": {"type":["array","null"],"items":{"type":"string",`+decimalText+`}},
		"rebate": {"type":["string","null"],`+decimalText+`},
		"note": {"$ref":"#/components/schemas/NullString"}}`, string(doc.Components.Schemas["Order"].Properties))
	input := doc.Components.Schemas["OrderInput"]
	assert.Equal(t, []string{"id", "count", "price"}, input.Required)
	var properties map[string]json.RawMessage
	require.NoError(t, json.Unmarshal(input.Properties, &properties))
	assert.JSONEq(t, `{"type":["string","null"],"format":"email"}`, string(properties["mail"]))
	assert.JSONEq(t, `{"type":"integer","format":"int32","minimum":-32768,"maximum":9}`, string(properties["count"]))

	describe(mirror[Filter](di.New()))
	var schemas []json.RawMessage
	for _, p := range doc.Paths["/"]["post"].Parameters {
		schemas = append(schemas, p.Schema)
	}
	got, err := json.Marshal(schemas)
	require.NoError(t, err)
	assert.JSONEq(t, `[
		{"type":"string","format":"uuid"},
		{"type":"string","format":"uuid"},
		{"type":"integer","format":"int64","minimum":1},
		{"type":"integer","format":"int32","minimum":-32768,"maximum":32767,"default":20},
		{"type":"boolean"},
		{"type":"string","examples":["02/01/2006"]},
		{"type":"array","items":{"type":"string","pattern":"^[a-zA-Z]+$"}},
		{"type":"string","format":"date"},
		{"type":"number","format":"double"},
		{"type":"string",`+decimalText+`}]`, string(got))
}
