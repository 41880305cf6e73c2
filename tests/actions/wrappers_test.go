package actions_test

import (
	"database/sql"
	"encoding/json"
	"fmt"
	"maps"
	"math/big"
	"net"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/shallot/shallot/di"
)

// sealed keeps its value where only its methods can get at it.
type sealed[T any] struct{ value T }

func (s sealed[T]) MarshalJSON() ([]byte, error)     { return json.Marshal(map[string]T{"items": s.value}) }
func (s *sealed[T]) UnmarshalJSON(data []byte) error { return json.Unmarshal(data, &s.value) }

// ring leads back to itself, which only its own encoder survives.
type ring struct {
	Next, Previous *ring
	Data           any
}

func (r *ring) MarshalJSON() ([]byte, error) { return json.Marshal([]any{r.Data}) }

func TestATypesOwnEncoderSendsNoWriteOnlyField(t *testing.T) {
	account := Account{Password: "p"}
	loop := &ring{Data: account}
	loop.Next, loop.Previous = loop, loop
	const sent = `{"id":0,"name":""}`
	for want, out := range map[string]any{
		`{"items":[` + sent + `]}`:              sealed[[]Account]{[]Account{account}},
		sent:                                    nullable[Account]{true: account},
		`[` + sent + `]`:                        loop,
		`{"\ufffd":1,"\ufffd":` + sent + `}`:    map[string]any{"\xfe": 1, "\xff": account},
		`{"a":` + sent + `,"b":{"password":1}}`: map[string]any{"a": account, "b": map[string]int{"password": 1}},
	} {
		assert.Equal(t, "200 "+want, sendJSON(echoing(t, "/", func(*struct{}) any { return out }), "/", ""))
	}
}

func TestWhatATypeHidesFromItsRulesIsNamedAtStartUp(t *testing.T) {
	type input struct {
		Owner sealed[Account]
		Names nullable[[]string] `validate:"max=3"`
	}
	said := newWarnings[input, string](t)
	assert.Regexp(t, `input.Owner: .* hides its actions_test.Account, so no rule, Validate method or readOnly tag of that applies`, said)
	assert.Contains(t, said, "input.Names: the rule max judges the map")
}

func TestAReadOnlyKeyDoesNotFallToAnEmbeddedField(t *testing.T) {
	type input struct {
		Audit
		By string `json:"by" readOnly:"true"`
	}
	assert.Equal(t, "200 {Audit:{By:} By:}", sendJSON(echoing(t, "/", printed[input]), "/", `{"by":"me"}`))
}

func TestNoSpellingOfAHugeNumberIsExpanded(t *testing.T) {
	type input struct {
		N *big.Float `json:"n" query:"n" validate:"gt=0,lte=10"`
	}
	c := echoing(t, "/", func(*input) string { return "ok" })
	assert.Equal(t, "200 ok", sendJSON(c, "/", `{"n":"1e-999"}`))
	assert.Contains(t, sendJSON(c, "/", `{"n":"1e999"}`), "must be at most 10")
	for _, n := range []string{`1e9999`, `1e9_999`, `1\u00659999`, `0xfp+09999`} {
		assert.Contains(t, sendJSON(c, "/", `{"n":"`+n+`"}`), "400 ", n)
	}
	assert.Contains(t, sendJSON(c, "/?n=1E9_999", ""), "400 ")
}

// set is written as a,b and is still a map to its rules.
type set map[string]bool

func (s set) MarshalText() ([]byte, error) {
	return []byte(strings.Join(slices.Sorted(maps.Keys(s)), ",")), nil
}

func (s *set) UnmarshalText(text []byte) error {
	*s = set{}
	for name := range strings.SplitSeq(string(text), ",") {
		(*s)[name] = true
	}
	return nil
}

type masked struct{ text string }

func (masked) MarshalText() ([]byte, error) { return []byte("***"), nil }

func (m *masked) UnmarshalText(text []byte) error {
	m.text = string(text)
	return nil
}

// fragile has no text while it is zero.
type fragile struct{ text *string }

func (f fragile) MarshalText() ([]byte, error) { return []byte(*f.text), nil }

func (f *fragile) UnmarshalText(text []byte) error {
	f.text = new(string(text))
	return nil
}

func TestOnlyWhatStandsForOneValueIsJudgedByItsText(t *testing.T) {
	type input struct {
		Rights set     `query:"rights" validate:"max=2"`
		Name   fragile `query:"name" validate:"required,min=2"`
		From   net.IP  `query:"from" validate:"omitempty,ipv4"`
	}
	c := echoing(t, "/", func(*input) string { return "ok" })
	assert.Equal(t, "200 ok", sendJSON(c, "/?rights=read,write&name=ab&from=192.0.2.1", ""))
	assert.Contains(t, sendJSON(c, "/?rights=a,b,c&from=::1", ""), `[{"field":"rights","message":"must have at most 2 items"},`+
		`{"field":"name","message":"is required"},{"field":"from","message":"must satisfy the rule ipv4"}]`)

	type login struct {
		Password masked `validate:"alpha"`
	}
	assert.Contains(t, newWarnings[login, string](t), "can't judge a actions_test.masked")
}

func TestARuleSeesInsideTheWrapperThatItNames(t *testing.T) {
	type input struct {
		Kind  sql.NullString `query:"kind"`
		Same  string         `query:"same" validate:"eqfield=Kind"`
		Extra sql.NullInt64  `query:"extra" validate:"required_if=Kind a"`
	}
	c := echoing(t, "/", func(*input) string { return "ok" })
	assert.Equal(t, "200 ok", sendJSON(c, "/?kind=b&same=b", ""))
	assert.Equal(t, "200 ok", sendJSON(c, "/?kind=a&same=a&extra=1", ""))
	assert.Contains(t, sendJSON(c, "/?kind=a&same=b", ""), `[{"field":"same","message":"must be the same as kind"},{"field":"extra","message":"is required"}]`)
}

func TestAWrapperTakesTheFormsOfTextThatItsValueDoes(t *testing.T) {
	type input struct {
		On  sql.NullBool    `query:"on"`
		IDs []sql.NullInt64 `query:"ids"`
	}
	c := echoing(t, "/", func(in *input) string { return fmt.Sprint(*in) })
	assert.Equal(t, "200 {{true true} [{1 true} {2 true}]}", sendJSON(c, "/?on=1&on=0&ids=1,2", ""))
}

func TestSettingsReadWrappersAndKeepTheirRules(t *testing.T) {
	type settings struct {
		Pool  sql.NullInt64 `validate:"max=9"`
		Since Day
		Key   string `readOnly:"true" validate:"required"`
	}
	read := func(yaml string) (settings, error) {
		_, c := newApp(t, "settings: {db: {"+yaml+"}}")
		di.Settings[settings](c, "db")
		return di.Resolve[settings](c)
	}
	got, err := read("pool: 3, since: 2025-01-02, key: k")
	require.NoError(t, err)
	assert.Equal(t, settings{sql.NullInt64{Int64: 3, Valid: true}, Day(time.Date(2025, 1, 2, 0, 0, 0, 0, time.UTC)), "k"}, got)
	_, err = read("pool: 10")
	assert.ErrorContains(t, err, "pool must be at most 9")
	assert.ErrorContains(t, err, "key is required")
	_, err = read("pool: many")
	assert.ErrorContains(t, err, "want a valid sql.NullInt64")
}
