package openapi_test

import (
	"context"
	"encoding/json"
	"errors"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/shallot/shallot/core"
	"github.com/shallot/shallot/di"
	"github.com/shallot/shallot/handler"
	"github.com/shallot/shallot/handler/bind"
	"github.com/shallot/shallot/internal/conform"
)

type ProfileChange struct {
	Name bind.Optional[string]   `json:"name" validate:"required,max=5"`
	Bio  bind.Optional[string]   `json:"bio"`
	Tags bind.Optional[[]string] `json:"tags" validate:"required,dive,min=2"`
}

type HomeChange struct {
	Home  bind.Optional[Home]      `json:"home,omitzero"`
	Age   bind.Optional[*int]      `json:"age,omitzero" validate:"omitnil,min=0"`
	Rank  bind.Optional[int]       `json:"rank,omitzero" validate:"required"`
	Since bind.Optional[time.Time] `json:"since,omitzero"`
	Extra bind.Optional[any]       `json:"extra,omitzero" validate:"required"`
}

type Home struct {
	City  string `json:"city" validate:"required"`
	Floor int    `json:"floor" default:"1"`
}

func (h Home) Validate() error {
	if h.City == "" || h.City == "Atlantis" {
		return errors.New("is on no map")
	}
	return nil
}

func patching(t *testing.T, action any) *conform.Client {
	app := core.New(nil, di.New())
	app.Strict()
	app.Router("http").Patch("/", bind.Func(action))
	return conform.App(t, app)
}

// faultOf returns the one field that a response names, with its message.
func faultOf(t *testing.T, body string) string {
	var problem struct{ Errors []handler.FieldError }
	require.NoError(t, json.Unmarshal([]byte(body), &problem), body)
	require.Len(t, problem.Errors, 1, body)
	return problem.Errors[0].Field + " " + problem.Errors[0].Message
}

func TestAnOptionalTellsAnAbsentKeyFromANullAsItsSchemaSays(t *testing.T) {
	client := patching(t, func(_ context.Context, in *ProfileChange) ([]any, error) {
		return []any{in.Name.Or("old"), in.Bio.Or("old"), in.Tags.Or([]string{"old"})}, nil
	})
	schema := []string{"paths", "/", "patch", "requestBody", "content", "application/json", "schema"}
	for body, want := range map[string]string{
		`{}`:                            `["old","old",["old"]]`,
		`{"bio": null}`:                 `["old","",["old"]]`,
		`{"bio": "", "tags": []}`:       `["old","",[]]`,
		`{"name": "A", "tags": ["go"]}`: `["A","old",["go"]]`,
	} {
		assert.JSONEq(t, want, client.Send("PATCH", "/", body).Body, body)
		assert.NoError(t, client.Validate(body, schema...), body)
	}
	for body, want := range map[string]string{
		`{"name": null}`:        "name is required",
		`{"name": ""}`:          "name is required",
		`{"name": "Bernard"}`:   "name must have at most 5 characters",
		`{"name": 1}`:           "name must be a string",
		`{"tags": null}`:        "tags is required",
		`{"tags": ["go", "c"]}`: "tags[1] must have at least 2 characters",
		`{"tags": ["go", 1]}`:   "tags[1] must be a string",
	} {
		assert.Equal(t, want, faultOf(t, client.Send("PATCH", "/", body).Body))
		assert.Error(t, client.Validate(body, schema...), body)
	}
}

func TestWhatAnOptionalHoldsIsReadAndCheckedAsUsual(t *testing.T) {
	client := patching(t, func(_ context.Context, in *HomeChange) (*HomeChange, error) { return in, nil })
	for body, want := range map[string]string{
		`{}`:                         `{}`,
		`{"age": null}`:              `{"age": null}`,
		`{"age": 0}`:                 `{"age": 0}`,
		`{"home": {"city": "Oslo"}}`: `{"home": {"city": "Oslo", "floor": 1}}`,
		`{"since": "2025-03-09"}`:    `{"since": "2025-03-09T00:00:00Z"}`,
	} {
		assert.JSONEq(t, want, client.Send("PATCH", "/", body).Body, body)
	}
	for body, want := range map[string]string{
		`{"age": -1}`:                    "age must be at least 0",
		`{"rank": 0}`:                    "rank must not be 0",
		`{"extra": null}`:                "extra is required",
		`{"home": {}}`:                   "home.city is required",
		`{"home": {"city": "Atlantis"}}`: "home is on no map",
	} {
		assert.Equal(t, want, faultOf(t, client.Send("PATCH", "/", body).Body))
	}
}

func TestEncodingJSONReadsAnOptionalToo(t *testing.T) {
	var change ProfileChange
	require.NoError(t, json.Unmarshal([]byte(`{"name": "A", "bio": null}`), &change))
	assert.Equal(t, ProfileChange{Name: bind.Optional[string]{Value: "A", Sent: true}, Bio: bind.Optional[string]{Sent: true}}, change)
}

func TestAMisusedOptionalStopsStartUp(t *testing.T) {
	type Misused struct {
		Page bind.Optional[int] `query:"page"`
	}
	type Defaulted struct {
		Size bind.Optional[int] `json:"size" default:"3"`
	}
	type BadRules struct {
		Name  bind.Optional[string] `json:"name" validate:"requried"`
		Homes bind.Optional[[]Home] `json:"homes"`
	}
	app := core.New(nil, di.New())
	app.Router("http").Patch("/a", bind.Func(func(context.Context, *Misused) error { return nil }))
	app.Router("http").Patch("/b", bind.Func(func(context.Context, *BadRules) error { return nil }))
	app.Router("http").Patch("/c", bind.Func(func(context.Context, *Defaulted) error { return nil }))
	_, err := app.Check()
	for _, field := range []string{"Misused.Page", "Defaulted.Size", "BadRules.Name", "BadRules.Homes"} {
		assert.ErrorContains(t, err, field)
	}
}
