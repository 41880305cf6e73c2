package bind_test

import (
	"context"
	"encoding/json"
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/shallot/shallot/handler/bind"
)

// These build their inputs from the parts that matter, which a fuzzer is slow to find.

const randomCases = 4000

func pick(r *rand.Rand, choices ...string) string { return choices[r.IntN(len(choices))] }

func TestNoQueryBreaksTheReaderWhateverTheTypes(t *testing.T) {
	type lists []lists
	type maps map[string]maps
	type hidden struct {
		X int `default:"4"`
		L []code
	}
	type in struct {
		A any           `query:"a"`
		B [][]int       `query:"b"`
		C *[]*int       `query:"c"`
		D map[int]*item `query:"d"`
		E lists         `query:"e"`
		F maps          `query:"f"`
		G struct {
			*hidden
			*Shadowed
			T  *time.Time
			OK *bool
		} `query:"g"`
		H []any              `query:"h,comma"`
		I map[string][]bool  `query:"i"`
		J []struct{ hidden } `query:"j"`
	}
	h := bind.Handler(func(_ context.Context, in *in) (*in, error) { return in, nil })
	r, statuses := rand.New(rand.NewPCG(1, 2)), map[int]int{}
	for range randomCases {
		name, req := string(rune('a'+r.IntN(10))), request("/7", "")
		for range 1 + r.IntN(3) {
			req.URL.RawQuery += "&" + name
			for range r.IntN(4) {
				req.URL.RawQuery += pick(r, "[]", "[0]", "[1]", "[00]", "[x]", ".x", "[q]", "[next]", "[t]", "[ok]", "[l]", "[inner]", "[", "]", ".")
			}
			req.URL.RawQuery += pick(r, "", "=", "=1", "=1,2", "=x", "=ab", "=2025-01-01", "=%")
		}
		status := serve(h, req).Code
		require.Less(t, status, 500, req.URL.RawQuery)
		statuses[status]++
	}
	assert.Greater(t, min(statuses[200], statuses[400]), randomCases/10)
	assert.Equal(t, [][]int{{1}, {2, 3}}, accepted[in](t, request("/7?b[0][]=1&b[1]=2,3", "")).B)
}

func randomJSON(r *rand.Rand, depth int, object bool) string {
	switch n := r.IntN(4); {
	case object || depth > 0 && n < 2:
		var members []string
		for _, keys := range [][]string{{"A", "a", "B", "c", "Array", "keys", "child", "1", "skip"}, {"addrs", "raw", "n", "any", "CHILD", "inner", "docs", "::1"}} {
			if r.IntN(3) > 0 {
				members = append(members, fmt.Sprintf("%q :%s", pick(r, keys...), randomJSON(r, depth-1, false)))
			}
		}
		return "{" + strings.Join(members, ", ") + "}"
	case depth > 0 && n == 2:
		return "[" + randomJSON(r, depth-1, false) + " ]"
	}
	return pick(r, "null", "true", "1", "-0", "1.5", "300", "1e999", `"7"`, `""`, `"AQI="`, `"::1"`, `"null"`, `"\\"`, "[]", "{}")
}

func TestJSONIsReadAsEncodingJSONReadsIt(t *testing.T) {
	var got *document
	h := bind.Handler(func(_ context.Context, in *document) (string, error) { got = in; return "", nil })
	r, taken := rand.New(rand.NewPCG(3, 4)), 0
	for range randomCases {
		body := randomJSON(r, 4, true)
		var want document
		err, status := json.Unmarshal([]byte(body), &want), serve(h, request("/7", body)).Code
		if err != nil {
			require.Equal(t, 400, status, body)
			continue
		}
		require.Equal(t, 200, status, body)
		require.Equal(t, &want, got, body)
		taken++
	}
	assert.Greater(t, taken, randomCases/10)
}

func TestARawMessageOrAMapCanBeTheWholeInput(t *testing.T) {
	const body = `{"id":7311111111111111117}`
	for _, action := range []any{
		func(_ context.Context, in json.RawMessage) (any, error) { return in, nil },
		func(_ context.Context, in map[string]any) (any, error) { return in, nil },
	} {
		assert.Equal(t, body, serve(bind.Func(action), request("/7", body)).Body.String())
	}
}
