package yamldoc

import (
	"math"
	"net/netip"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"

	"github.com/shallot/shallot/internal/fault"
)

// outcome is what reading a text gave. Faults and warnings are one to a line.
type outcome[T any] struct {
	value            T
	node             *Node
	faults, warnings string
}

func read[T any](text string) (o outcome[T]) {
	var faults fault.List
	o.node = (&Parser{Faults: &faults}).Parse("c.yaml", "conf", []byte(text))
	(&Decoder{Faults: &faults}).Decode(o.node, &o.value)
	o.faults = strings.Join(faults.Lines(), "\n")
	for _, w := range faults.Warnings() {
		o.warnings += w.String() + "\n"
	}
	return o
}

// clean returns the value of a text that must give no fault and no warning.
func clean[T any](t *testing.T, text string) T {
	t.Helper()
	o := read[T](text)
	assert.Empty(t, o.faults+o.warnings, text)
	return o.value
}

func TestNumbersAreReadInEachOfTheirForms(t *testing.T) {
	for text, want := range map[string]int{"0o644": 420, "0x1F": 31, "0b11": 3, "1e3": 1000, "2.5e3": 2500, "1_000": 1000, "200.0": 200, "+5": 5, "007": 7, "09": 9, `"0x10"`: 16} {
		assert.Equal(t, want, clean[int](t, text), text)
		assert.EqualValues(t, want, clean[uint16](t, text), text)
		assert.EqualValues(t, want, clean[float64](t, text), text)
		assert.EqualValues(t, want, clean[Size](t, text), text)
	}
	for _, text := range []string{"1e-3", "1.25e1", "1e30", "0x", "0o8", ".inf", "0x100"} {
		assert.Contains(t, read[int8](text).faults, "want a whole number", text)
	}
	assert.Equal(t, math.Inf(-1), clean[float64](t, "-.Inf"))
	assert.True(t, math.IsNaN(clean[float64](t, ".nan")))
	assert.Equal(t, "0x10", clean[string](t, "0x10"))
}

func TestAnUntypedValueFollowsTheCoreSchema(t *testing.T) {
	t.Setenv("N", "5")
	for text, want := range map[string]any{
		"True": true, "FALSE": false, "tRUE": "tRUE", "yes": "yes", "Null": nil, "1e3": 1000.0, "-.5": -0.5, ".inf": math.Inf(1), "inf": "inf",
		"0x10": 16, "0o17": 15, "1_000": "1_000", "18446744073709551615": uint64(math.MaxUint64), "12e4567": "12e4567",
		"!!int 5": 5, `!!int "5"`: 5, "!!float 5": 5.0, "!!bool true": true, "!!str 5": "5", `"5"`: "5", "${N}": "5", "!!int ${N}": 5,
		"123456789012345678901234567890": "123456789012345678901234567890",
	} {
		assert.Equal(t, want, clean[any](t, text), text)
	}
}

func TestAVariableThatIsAMistakeIsNotAlsoCalledEmpty(t *testing.T) {
	type options struct {
		Issuer string `emptied:"anyone passes"`
	}
	t.Setenv("NAMES", "a,b")
	for _, text := range []string{"issuer: ${NOT_SET}", `issuer: "${NAMES[]}"`} {
		o := read[options](text)
		assert.NotEmpty(t, o.faults, text)
		assert.Empty(t, o.warnings, text)
	}
}

func TestWhatMayBeMisreadIsWarnedOf(t *testing.T) {
	type base struct{ Name string }
	type options struct {
		base
		Name   string
		Mode   uint32
		Any    any
		Colour string
		Codes  map[int]string
	}
	t.Setenv("MODE", "0640")
	for text, want := range map[string]string{
		"mode: 0644":              `c.yaml:1:7: mode: "0644" is read as a decimal number`,
		"mode: ${MODE}":           "mode: the value of ${MODE} is read as a decimal number",
		"any: {zip: 01234}":       `zip: "01234" is read as a decimal number: quote it`,
		"any: !!int five":         "the value doesn't fit its tag !!int",
		"any: !!null five":        "the value doesn't fit its tag !!null",
		"any: !!set {a: , b: }":   "this YAML tag has no effect",
		"colour: #fff\nmode: 1":   "colour: # starts a comment",
		"codes: {16: a, 0x10: b}": "an earlier key in another spelling",
		"colour: $MODE":           "looks like a variable",
		"colour: $(JWT_SECRET)":   "looks like a variable",
		"name: x":                 "several fields with this key",
	} {
		o := read[options](text)
		assert.Empty(t, o.faults, text)
		assert.Contains(t, o.warnings, want, text)
	}
	assert.EqualValues(t, 644, read[options]("mode: 0644").value.Mode, "as released")
	clean[options](t, "colour: # none yet\nmode: #todo\nany: [$5, $ECRET1, $ref]")
}

func TestAVariableWithCommasIsAListWhereAnItemCanHoldNone(t *testing.T) {
	type options struct {
		Ports    []int
		Waits    []time.Duration
		Networks []netip.Prefix
		Methods  []string `split:"comma"`
		Names    []string
	}
	t.Setenv("PORTS", "80, 443,")
	t.Setenv("WORDS", "a,b")
	assert.Equal(t, options{
		Ports: []int{80, 443}, Waits: []time.Duration{time.Second, time.Minute}, Methods: []string{"c", "a", "b"}, Names: []string{"a,b"},
		Networks: []netip.Prefix{netip.MustParsePrefix("10.0.0.0/8"), netip.MustParsePrefix("::1/128")},
	}, clean[options](t, `{ports: "${PORTS}", waits: "${W:-1s,1m}", networks: "${N:-10.0.0.0/8,::1/128}", methods: [c, "${WORDS}"], names: ["${WORDS}"]}`))

	o := read[options]("names: ${WORDS}")
	assert.Equal(t, []string{"a,b"}, o.value.Names)
	assert.Contains(t, o.warnings, `names: ${WORDS} has commas, and is read as one item: write "${WORDS[]}"`)
	assert.Contains(t, read[options]("ports: ${WORDS}").faults, "want a whole number, not the value of ${WORDS}")
	assert.Contains(t, read[options]("ports: 1,000").faults, "want a whole number")
}

func TestAListVariableIsSplitAtCommas(t *testing.T) {
	t.Setenv("L", " a, b ,,c")
	t.Setenv("EMPTY", "")
	for text, want := range map[string][]string{
		"${L[]}": {"a", "b", "c"}, `[x, "${L[]}", "${EMPTY[]}"]`: {"x", "a", "b", "c"}, "${EMPTY[]}": {},
		"${UNSET[]:-x,${L}}": {"x", "a", "b", "c"}, "$${L[]}": {"${L[]}"},
	} {
		assert.Equal(t, want, clean[[]string](t, text), text)
	}
	for text, want := range map[string]string{
		"x${L[]}": "must be a whole value", "${L[]}x": "must be a whole value", "${L[]}${L[]}": "must be a whole value",
		"${UNSET[]}": "UNSET is not set", "${L[]}": "want text, not the list ${L[]}",
	} {
		assert.Contains(t, read[string](text).faults, want, text)
	}
}
