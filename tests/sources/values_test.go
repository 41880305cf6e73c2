package sources_test

import (
	"fmt"
	"log/slog"
	"net/url"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/shallot/shallot/config"
	"github.com/shallot/shallot/di"
	"github.com/shallot/shallot/pipeline"
)

type everyday struct {
	Base       url.URL `default:"https://example.com/v1"`
	Mirror     *url.URL
	Since      time.Time
	Pool       int           `default:"10"`
	Wait       time.Duration `default:"2s"`
	Most       config.Size   `default:"1KiB"`
	Level      slog.Level    `default:"warn"`
	Spare      *int
	Word       string `default:"word"`
	EnableIPv6 bool
	OAuthName  string
}

// settle returns the section's value, and all that check and explain say.
func settle[T any](t *testing.T, section string) (T, string) {
	files{"app.yaml": saying("hi") + "middlewares: {http: [{use: takes, with: " + section + "}]}\nsettings: {it: " + section + "}"}.enter(t)
	app, c := service("app.yaml")
	di.Settings[*T](c, "it")
	c.Register("takes", func(T) pipeline.MiddlewareFunc { return pass })
	said := runApp(t, app, "check").stderr + runApp(t, app, "explain", "--json", "GET", "/").stdout
	if value, err := di.Resolve[*T](c); err == nil {
		return *value, said
	}
	return *new(T), said
}

func TestEverydayValuesAreRead(t *testing.T) {
	t.Setenv("WHO", "hunter2")
	got, said := settle[everyday](t, `{base: "${NEVER_SET:-}", mirror: "https://ann:hunter2@m.example/a?sig=hunter2", since: 2025-01-02, enable_ipv6: true, oauth_name: "${WHO}",
		pool: "${NEVER_SET:-}", wait: "${NEVER_SET:-}", most: "${NEVER_SET:-}", level: "${NEVER_SET:-}", spare: "${NEVER_SET:-}", word: "${NEVER_SET:-}"}`)
	require.NotNil(t, got.Mirror, said)
	assert.Equal(t, "example.com m.example 2025-01-02T00:00:00Z 10 2s 1KiB WARN <nil>  true hunter2\n",
		fmt.Sprintln(got.Base.Host, got.Mirror.Host, got.Since.Format(time.RFC3339), got.Pool, got.Wait, got.Most, got.Level, got.Spare, got.Word, got.EnableIPv6, got.OAuthName))
	assert.Contains(t, said, "https://[hidden]@m.example/a?[hidden]")
	assert.NotRegexp(t, "hunter2|warning", said)

	got, _ = settle[everyday](t, "{enable_i_pv6: true, base: 'http://b', since: 2025-01-02 03:04:05}")
	assert.Equal(t, "true b 3", fmt.Sprint(got.EnableIPv6, " ", got.Base.Host, " ", got.Since.Hour()))
}

func TestDoubtfulValuesAreRefusedOrWarnedOf(t *testing.T) {
	t.Setenv("LINE", "7\n")
	t.Setenv("BLOCK", "a\nb\n")
	t.Setenv("EMPTY", "")
	t.Setenv("LOUD", "hunter2")
	for section, want := range map[string]string{
		"{since: yesterday}":                      "since: want a date or a time, such as 2025-01-02",
		"{base: 'http://a b'}":                    "base: parse",
		"{pool: '${EMPTY}'}":                      "want a whole number, not the value of ${EMPTY}",
		"{enable_ipv6: true, enable_i_pv6: true}": "are one key",
		"{word: '${LINE}'}":                       "warning: app.yaml:4:48: word: ${LINE} ends in a line end",
		"{level: '${LOUD}'}":                      `want a valid slog.Level, not the value of ${LOUD}: slog: level string "[hidden]": unknown name`,
	} {
		_, said := settle[everyday](t, section)
		assert.Contains(t, said, want)
	}
	_, said := settle[everyday](t, "{pool: '${LINE}', word: '${BLOCK}'}")
	assert.NotContains(t, said, "warning")

	type home struct {
		Dir string `default:"${HOME}/x"`
	}
	_, said = settle[home](t, "{}")
	assert.Regexp(t, `warning: .*the default of \S*home.Dir is taken as it is written`, said)
}
