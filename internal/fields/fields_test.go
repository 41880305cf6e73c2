package fields

import (
	"fmt"
	"maps"
	"reflect"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

type peer struct {
	Port int `default:"80" validate:"max=100"`
}

type options struct {
	TTL   time.Duration `default:"24h" validate:"min=1s"`
	Mode  string        `validate:"omitempty,oneof=fast safe"`
	Size  int           `validate:"required"`
	Peers []peer        `validate:"min=1,dive"`
	Named map[string]peer
	Home  string `validate:"url"`
	Wrong int    `default:"ten"`
}

func TestDefaultsFillZeroFieldsAtAnyDepthAndLeaveSharedItemsAlone(t *testing.T) {
	shared := []peer{{}, {Port: 1}}
	o := options{Peers: shared, Named: map[string]peer{"a": {}}}
	SetDefaults(reflect.ValueOf(&o))
	assert.Equal(t, options{TTL: 24 * time.Hour, Peers: []peer{{80}, {1}}, Named: map[string]peer{"a": {80}}}, o)
	assert.Zero(t, shared[0].Port)
}

func TestWithoutTheValidatorPlainRulesHoldAndOthersAreWarnedOf(t *testing.T) {
	broken, warnings := Check(reflect.ValueOf(options{Mode: "odd", Peers: []peer{{1}, {101}}}), nil)
	assert.Equal(t, "[ttl must be at least 1s mode must be one of: fast safe size is required, and must not be 0 peers[1].port must be at most 100]", fmt.Sprint(broken))
	require.Len(t, warnings, 2)
	assert.Contains(t, warnings[0], `options.Wrong: the default "ten" must be an integer`)
	assert.Contains(t, warnings[1], `options.Home: validate:"url" is not checked`)
}

func TestChineseHasEveryMessage(t *testing.T) {
	assert.Equal(t, Keys(), slices.Sorted(maps.Keys(chinese)))
}

func TestTheLanguageIsTheBestOnOffer(t *testing.T) {
	c := Catalog{Languages: []string{"en", "zh", "pt-BR", "zh-TW"}}
	for accept, want := range map[string]string{
		"": "en", "de": "en", "*": "en", "zh-CN,zh;q=0.9,en;q=0.8": "zh", "en;q=0.5, ZH;q=0.7": "zh", "de,pt;q=0.1": "pt-BR",
		"zh-tw": "zh-TW", "zh_CN": "zh", "zh;q=0": "en", "zh;q=x": "en", "en-GB,zh": "en",
	} {
		assert.Equal(t, want, c.Choose(accept), accept)
	}
}

func TestTimesAreReadAsClientsWriteThem(t *testing.T) {
	for text, want := range map[string]string{
		"2025-03-09":                    "2025-03-09T00:00:00Z",
		"2025-03":                       "2025-03-01T00:00:00Z",
		"2025-W10":                      "2025-03-03T00:00:00Z",
		"2025-03-09T10:30":              "2025-03-09T10:30:00Z",
		"2025-03-09 10:30:00":           "2025-03-09T10:30:00Z",
		"2025-03-09 10:30:00.25":        "2025-03-09T10:30:00.25Z",
		"2025-03-09T10:30:00 08:00":     "2025-03-09T10:30:00+08:00",
		"2025-03-09 10:30:00+08":        "2025-03-09T10:30:00+08:00",
		"2025-03-09 10:30:00 -0330":     "2025-03-09T10:30:00-03:30",
		"2025-03-09 10:30:00  0800":     "2025-03-09T10:30:00+08:00",
		"Sun, 09 Mar 2025 10:30:00 GMT": "2025-03-09T10:30:00Z",
	} {
		got, err := parseUsualTime(text)
		require.NoError(t, err, text)
		assert.Equal(t, want, got.Format(time.RFC3339Nano), text)
	}
	for _, text := range []string{"", "10:30", "2025-02-30", "2025-W54", "2025-03-09 25:00", "09/03/2025", "1741516200"} {
		_, err := parseUsualTime(text)
		assert.Error(t, err, text)
	}
}
