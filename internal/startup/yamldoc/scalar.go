package yamldoc

import (
	"math"
	"reflect"
	"regexp"
	"strconv"
	"strings"
	"time"

	"github.com/shallot/shallot/internal/fault"
)

// The numbers of YAML 1.2's core schema.
var (
	coreInt   = regexp.MustCompile(`^([-+]?[0-9]+|0o[0-7]+|0x[0-9a-fA-F]+)$`)
	coreFloat = regexp.MustCompile(`^([-+]?((\.[0-9]+|[0-9]+(\.[0-9]*)?)([eE][-+]?[0-9]+)?|\.(inf|Inf|INF))|\.(nan|NaN|NAN))$`)
	zeroFirst = regexp.MustCompile(`^[-+]?0[0-9]+$`)
)

func (d *Decoder) decodeScalar(n *Node, v reflect.Value) {
	if want := setScalar(n, v); want != "" {
		d.Want(n, want)
		return
	}
	if v.Kind() == reflect.String {
		d.warnOfLineEnd(n)
	}
	if v.Kind() == reflect.String || v.Kind() == reflect.Bool {
		return
	}
	// YAML 1.1, chmod and Go read this as octal; YAML 1.2 doesn't.
	if text := strings.TrimSpace(n.Text); zeroFirst.MatchString(text) {
		if octal, err := strconv.ParseInt(text, 8, 64); err == nil && (octal > 7 || octal < -7) {
			d.warnf(fault.DoubtfulYAML, n, "%s is read as a decimal number: write it without the leading 0, or with 0o in front for octal", d.show(n))
		}
	}
}

// warnOfLineEnd is for a value that is taken as it is. echo and editors add one unseen.
func (d *Decoder) warnOfLineEnd(n *Node) {
	if n.lineEnd != "" && strings.ContainsAny(n.Text, "\r\n") {
		d.warnf(fault.LineEnd, n, "${%s} ends in a line end, which is taken as part of the value: remove that, or read the value with ${file:PATH}", n.lineEnd)
	}
}

// setScalar stores n in v, or says what v wants instead.
func setScalar(n *Node, v reflect.Value) (want string) {
	text := strings.TrimSpace(n.Text)
	var err error
	switch {
	case v.Type() == reflect.TypeFor[time.Duration]():
		var duration time.Duration
		duration, err = time.ParseDuration(strings.ReplaceAll(text, " ", ""))
		v.SetInt(int64(duration))
		want = "a duration with a unit, such as 500ms, 5s or 1m"
	case v.Kind() == reflect.String:
		v.SetString(n.Text)
		resolvePath(n, v)
		want = "text"
	case v.Kind() == reflect.Bool:
		value, known := parseBool(text)
		if v.SetBool(value); !known {
			err = strconv.ErrSyntax
		}
		want = "true or false"
	case v.CanInt():
		var i int64
		i, err = strconv.ParseInt(decimal(text), 10, v.Type().Bits())
		v.SetInt(i)
		want = "a whole number"
	case v.CanUint():
		var u uint64
		u, err = strconv.ParseUint(strings.TrimPrefix(decimal(text), "+"), 10, v.Type().Bits())
		v.SetUint(u)
		want = "a whole number that isn't negative"
	case v.CanFloat():
		var f float64
		f, err = parseFloat(text, v.Type().Bits())
		v.SetFloat(f)
		want = "a number"
	default:
		return "a value from Go"
	}
	if err != nil || n.Kind != Scalar {
		return want
	}
	return ""
}

// decimal rewrites whole numbers such as 1_000, 200.0, 1e3, 0x10 and 0o644 in
// plain digits. It leaves other text for the caller's parser to refuse.
func decimal(text string) string {
	text = strings.TrimSuffix(strings.ReplaceAll(text, "_", ""), ".0")
	if len(text) > 2 && text[0] == '0' && strings.ContainsAny(text[1:2], "xXoObB") {
		if u, err := strconv.ParseUint(text, 0, 64); err == nil {
			return strconv.FormatUint(u, 10)
		}
	} else if strings.ContainsAny(text, "eE") && coreFloat.MatchString(text) {
		// Above 2^53 a float64 may not hold the digits that were written.
		if f, err := strconv.ParseFloat(text, 64); err == nil && math.Abs(f) >= 1 && math.Abs(f) <= 1<<53 {
			return strconv.FormatFloat(f, 'f', -1, 64)
		}
	}
	return text
}

func parseFloat(text string, bits int) (float64, error) {
	if lower := strings.ToLower(text); strings.HasSuffix(lower, ".inf") || lower == ".nan" {
		text = strings.Replace(text, ".", "", 1)
	}
	return strconv.ParseFloat(decimal(text), bits)
}

func parseBool(text string) (value, known bool) {
	switch strings.ToLower(text) {
	case "true", "yes", "on", "1":
		return true, true
	case "false", "no", "off", "0":
		return false, true
	}
	return false, false
}

// untyped returns n as maps, slices and scalars.
func (d *Decoder) untyped(n *Node) any {
	switch n.Kind {
	case List:
		list := make([]any, len(n.Items))
		for i, item := range n.Items {
			list[i] = d.untyped(item)
		}
		return list
	case Map:
		m := make(map[string]any, len(n.Keys))
		d.Each(n, func(key, value *Node) { m[key.Text] = d.untyped(value) })
		return m
	case Scalar:
		value := n.resolve()
		d.warnOfLineEnd(n)
		if _, isInt := value.(int); isInt && zeroFirst.MatchString(n.Text) {
			d.warnf(fault.DoubtfulYAML, n, "%s is read as a decimal number: quote it to keep the leading 0, or write 0o in front for octal", d.show(n))
		}
		return value
	}
	return nil
}

// resolve gives a scalar the type that its tag or its form has in YAML 1.2's core
// schema. What came from a variable is text unless it has a tag, and so is a
// number that Go can't hold.
func (n *Node) resolve() any {
	may := func(tag string) bool { return n.Tag == tag || n.Tag == "" && !n.Quoted && n.Env == "" }
	switch {
	case may("!!bool") && (n.Text == "true" || n.Text == "True" || n.Text == "TRUE"):
		return true
	case may("!!bool") && (n.Text == "false" || n.Text == "False" || n.Text == "FALSE"):
		return false
	case may("!!int") && coreInt.MatchString(n.Text):
		if i, err := strconv.Atoi(decimal(n.Text)); err == nil {
			return i
		}
		if u, err := strconv.ParseUint(decimal(n.Text), 10, 64); err == nil {
			return u
		}
	case may("!!float") && coreFloat.MatchString(n.Text):
		if f, err := parseFloat(n.Text, 64); err == nil {
			return f
		}
	}
	return n.Text
}
