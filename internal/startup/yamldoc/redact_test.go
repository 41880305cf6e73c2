package yamldoc

import (
	"reflect"
	"regexp"
	"testing"

	"github.com/stretchr/testify/assert"
)

type masked string

func (masked) String() string { return Hidden }

func TestRedactHidesEachKindOfSecret(t *testing.T) {
	type options struct {
		Word     masked
		Password string
		URL      string
		Ports    []int
		Names    map[string]string
		File     Path
	}
	t.Setenv("PORTS", "8001,8002")
	t.Setenv("NAME", "annabel")
	o := read[options](`{word: sesame, password: pw, url: "db://u:p@host/x?k=v", ports: ["${PORTS}", 1], names: {"${NAME}": a}, file: ./f}`)
	shown := Redact(reflect.ValueOf(o.value), o.node)
	assert.Equal(t, map[string]any{
		"word": Hidden, "password": Hidden, "url": "db://[hidden]@host/x?[hidden]", "ports": []any{Hidden, Hidden, Hidden},
		"names": map[string]any{"${NAME}": "a"}, "file": "f",
	}, shown.Values)
	assert.Equal(t, "[hidden] is upward of [hidden]\nport [hidden] is taken (from ${PORTS})", shown.Scrub("sesame is upward of pw\nport 8002 is taken"))
}

func TestDigestsAreEqualOnlyForEqualOptions(t *testing.T) {
	type options struct {
		Names []string
		Extra map[string]any
		Match *regexp.Regexp
	}
	of := func(text string) Digest { return FromYAML.Digest(reflect.ValueOf(clean[options](t, text))) }
	assert.Equal(t, of("{names: a, extra: {x: 1, y: 2}, match: a+}"), of("{match: 'a+', extra: {y: 0x2, x: 1}, names: [a]}"))
	seen := map[Digest]string{}
	for _, text := range []string{"names: [a, b]", "names: [ab]", "names: [b, a]", "extra: {x: 1}", "extra: {x: '1'}", "extra: {x: 1.0}", "match: a", "match: b"} {
		assert.NotContains(t, seen, of(text), text)
		seen[of(text)] = text
	}
	assert.NotEqual(t, FromGo.Digest(reflect.ValueOf(new(1))), FromGo.Digest(reflect.ValueOf(new(1))), "the user's pointers count by identity")
}
