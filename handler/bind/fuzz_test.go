package bind_test

import (
	"context"
	"encoding/json"
	"net/netip"
	"net/url"
	"regexp"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/shallot/shallot/handler/bind"
)

// No query or form is a fault of the server, and where net/url can read one, the two agree.
func FuzzQueryAndForm(f *testing.F) {
	for _, seed := range []string{
		"q=a+%41&ids[]=1,2&ids[3]=4&ok=0&ok=1", "items[0][next].q=1&filter[age][min]=%zz", "loose[a][][b]=1&loose[a]=2&labels[=&names=;", "loose[0][1]&tags=,",
	} {
		f.Add(seed)
	}
	var got *search
	h := bind.Handler(func(_ context.Context, in *search) (string, error) { got = in; return "", nil })
	f.Fuzz(func(t *testing.T, text string) {
		asQuery := request("/7", "")
		asQuery.URL.RawQuery = text
		values, err := url.ParseQuery(text)
		require.Contains(t, []int{200, 400, 415}, serve(h, urlEncoded("/7", text)).Code)
		status := serve(h, asQuery).Code
		require.Contains(t, []int{200, 400}, status)
		if status == 200 && err == nil && values.Has("q") {
			require.Equal(t, values.Get("q"), got.Q)
		}
	})
}

type Shadowed struct {
	A     string
	Inner int `json:"inner"`
}

type document struct {
	A     string
	B     []byte
	C     *int8 `json:"c,string"`
	Array [2]uint
	Keys  map[int]*float32
	Addrs map[netip.Addr]netip.Addr
	Raw   json.RawMessage
	N     json.Number
	Any   any
	Child *struct {
		*Shadowed
		A    bool
		Skip int `json:"-"`
		Docs []document
	}
}

// The binder walks JSON itself, and must read it as encoding/json does.
func FuzzJSON(f *testing.F) {
	for _, seed := range []string{
		`{"a": "\u00e9\"", "b": "AQI=", "c": "7", "array": [1, 2, 3], "keys": {"1": 0.5, "-2": null}, "raw": [ {"}": 1} ], "n": 1e3}`,
		`{"Child": {"A": true, "inner": 1, "Skip": 1, "docs": [null, {"any": [1, {"x": null}], "b": [1]}]}, "addrs": {"::1": "10.0.0.1"}}`,
		`{"c": 7, "array": {}, "keys": {"x": 1}, "child": []}`, ` null `, `{"\u0041": "\ud800", "other": [[], {}]}`,
	} {
		f.Add(seed)
	}
	var got *document
	h := bind.Handler(func(_ context.Context, in *document) (string, error) { got = in; return "", nil })
	// The two differ on purpose about long numbers, and about what a repeated array leaves behind.
	longNumber := regexp.MustCompile(`[\d.]{16}`)
	f.Fuzz(func(t *testing.T, body string) {
		status := serve(h, request("/7", body)).Code
		require.Contains(t, []int{200, 400}, status)
		lower := strings.ToLower(body)
		if body == "" || strings.HasPrefix(body, "\uFEFF") || longNumber.MatchString(body) || strings.Count(lower, "docs") > 1 || strings.Count(lower, "array") > 1 {
			return
		}
		var want document
		err := json.Unmarshal([]byte(body), &want)
		require.Equal(t, err == nil, status == 200, "encoding/json: %v", err)
		if err == nil {
			require.Equal(t, &want, got)
		}
	})
}
