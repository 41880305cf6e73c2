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

func TestAPasswordInsideAValueIsScrubbedAlone(t *testing.T) {
	type options struct{ DSN, URL string }
	for text, password := range map[string]string{
		`dsn: "postgres://app:hunter2@db/shop"`:              "hunter2",
		`dsn: "postgres://app:hun%40ter2@db/shop"`:           "hun@ter2",
		`dsn: "postgres://app:hun%2Fter2@db/shop"`:           "hun%2Fter2",
		`dsn: "postgres://app:hun/t@r%2@db/shop"`:            "hun/t@r%2",
		`dsn: "postgres://app:hunter2@db/shop?name=a@b"`:     "hunter2",
		`dsn: "redis://:pw@db"`:                              "pw",
		`dsn: "app:hunter2@tcp(db:3306)/shop"`:               "hunter2",
		`dsn: "host=db password=hun&ter2 user=app"`:          "hun&ter2",
		`dsn: "host=db password = 'hun ter2' user=app"`:      "hun ter2",
		`dsn: "Server=db;Pwd=hun ter2;Uid=app"`:              "hun ter2",
		`dsn: "Server=db;Pwd={hun;ter2};Uid=app"`:            "hun;ter2",
		`url: "https://app:hunter2@db/shop"`:                 "hunter2",
		`url: "https://hunter2@db/shop"`:                     "hunter2",
		`url: "https://db/shop?api_key=hun+ter2&tls=true"`:   "hun ter2",
		`url: "https://db/shop?token=other&secret=hunter2"`:  "hunter2",
		`dsn: "app:pw@/shop?allowNativePasswords=true&a=db"`: "pw",
	} {
		o := read[options](text)
		shown := Redact(reflect.ValueOf(o.value), o.node)
		assert.Equal(t, "db says that [hidden] for app is not true", shown.Scrub("db says that "+password+" for app is not true"), text)
	}
	t.Setenv("DSN", "postgres://app:hunter2@db/shop")
	o := read[options](`url: "${DSN}"`)
	assert.Equal(t, "bad password [hidden] (from ${DSN})", Redact(reflect.ValueOf(o.value), o.node).Scrub("bad password hunter2"))
}

func TestDigestsTellClosuresApartInPrivateFields(t *testing.T) {
	type private struct {
		direct func() int
		boxed  any
		named  map[string]func() int
	}
	var closures []func() int
	for i := range 2 {
		closures = append(closures, func() int { return i })
	}
	for _, hold := range []func(func() int) private{
		func(f func() int) private { return private{direct: f} },
		func(f func() int) private { return private{boxed: f} },
		func(f func() int) private { return private{named: map[string]func() int{"a": f}} },
	} {
		of := func(i int) Digest { return FromGo.Digest(reflect.ValueOf(hold(closures[i]))) }
		first := of(0)
		assert.Equal(t, first, of(0))
		assert.NotEqual(t, first, of(1))
	}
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
