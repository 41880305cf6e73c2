package yamldoc

import (
	"cmp"
	"encoding"
	"fmt"
	"net/url"
	"path"
	"reflect"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"unicode/utf8"

	"github.com/shallot/shallot/internal/fields"
)

// Hidden stands in for a value that no output may show.
const Hidden = "[hidden]"

var (
	secretNames = regexp.MustCompile(`(?i)secret|passw|pwd|token|auth|cookie|session|jwt|credential|private|dsn|signature|.key|^pass$`)
	credentials = regexp.MustCompile(`(://)[^\s"]*@`)
	urlQuery    = regexp.MustCompile(`(://[^\s"?]*\?)[^\s"]+`)
)

func secretName(key string) bool { return secretNames.MatchString(key) }

func hideCredentials(text string) string {
	if !strings.Contains(text, "://") {
		return text
	}
	return urlQuery.ReplaceAllString(credentials.ReplaceAllString(text, "${1}"+Hidden+"@"), "${1}"+Hidden)
}

// Redacted is an options struct made fit to show.
type Redacted struct {
	// Values has the options that are set, as maps, slices and scalars.
	Values map[string]any
	hidden []hiddenValue
}

type hiddenValue struct {
	text string
	env  string // the variable that it came from, if any
}

// Redact describes options, which were decoded from n if n isn't nil. It hides
// a value that came from the environment, prints as Hidden, or stands under
// a key that suggests a secret; and a URL's user, password and query.
func Redact(options reflect.Value, n *Node) Redacted {
	var r Redacted
	r.Values, _ = r.describe(options, n, false, 0).(map[string]any)
	slices.SortFunc(r.hidden, longestFirst)
	return r
}

// Scrubber returns a Redacted that hides all that any of parts does. Scrubbing
// with each in turn could break up a long secret that holds a short one.
func Scrubber(parts []Redacted) (r Redacted) {
	for _, part := range parts {
		r.hidden = append(r.hidden, part.hidden...)
	}
	slices.SortFunc(r.hidden, longestFirst)
	return r
}

func longestFirst(a, b hiddenValue) int { return cmp.Compare(len(b.text), len(a.text)) }

// Scrub removes the hidden values from a message that user code wrote. A line in
// which all of them came from variables gains the variables' names.
func (r Redacted) Scrub(message string) string {
	variables := map[int][]string{} // by line
	for _, value := range r.hidden {
		before := strings.Split(message, "\n")
		message = scrub(message, value.text)
		for i, line := range strings.Split(message, "\n") {
			if line != before[i] && !slices.Contains(variables[i], value.env) {
				variables[i] = append(variables[i], value.env)
			}
		}
	}
	lines := strings.Split(hideCredentials(message), "\n")
	for i := range lines {
		if variables[i] != nil && !slices.Contains(variables[i], "") {
			lines[i] += " (from ${" + strings.Join(variables[i], "}, ${") + "})"
		}
	}
	return strings.Join(lines, "\n")
}

func scrub(message, value string) string {
	quoted := strconv.Quote(value)
	for _, form := range []string{value, quoted[1 : len(quoted)-1]} {
		if len(form) >= 6 || !utf8.ValidString(form) {
			message = strings.ReplaceAll(message, form, Hidden)
		} else if form != "" {
			// A short value would otherwise be found inside ordinary words.
			message = regexp.MustCompile(`(^|\W)`+regexp.QuoteMeta(form)+`($|\W)`).ReplaceAllString(message, "${1}"+Hidden+"${2}")
		}
	}
	return message
}

func (r *Redacted) describe(v reflect.Value, n *Node, secret bool, depth int) any {
	if v.Kind() == reflect.Interface && v.NumMethod() == 0 || v.Kind() == reflect.Pointer && (n != nil || v.Type().Elem().Kind() != reflect.Struct) {
		if v.IsNil() {
			return nil
		}
		return r.describe(v.Elem(), n, secret, depth)
	}
	if depth > 16 {
		return Hidden
	}
	if IsRef(v.Type()) {
		return describeRef(v)
	}
	if n != nil && UnmarshalsYAML(v.Type()) && n.Find(func(n *Node) bool { return n.Env != "" }) != nil {
		return r.describeOpaque(v, n, depth)
	}
	if text, ok := scalarText(v); ok {
		return r.describeScalar(v, text, n, secret)
	}
	switch v.Kind() {
	case reflect.Struct:
		m := map[string]any{}
		for _, f := range fields.Members(v.Type(), fields.YAML) {
			if field := v.FieldByIndex(f.Index); !field.IsZero() {
				m[f.Key] = r.describe(field, n.Field(f.Key), secret || secretName(f.Key), depth+1)
			}
		}
		return m
	case reflect.Map:
		return r.describeMap(v, n, secret, depth)
	case reflect.Slice, reflect.Array:
		list := make([]any, v.Len())
		// Once a variable has been split, the items no longer line up with their nodes.
		split := n.Find(func(item *Node) bool { return item.Env != "" && strings.Contains(item.Text, ",") })
		for i := range list {
			item := n
			if n != nil && n.Kind == List && len(n.Items) != len(list) && split != nil {
				item = split
			} else if n != nil && n.Kind == List && i < len(n.Items) {
				item = n.Items[i]
			}
			list[i] = r.describe(v.Index(i), item, secret, depth+1)
		}
		return list
	}
	return "(" + v.Type().String() + ")"
}

// describeOpaque hides all of a value that has decoded itself from a variable,
// since any part of it may hold any part of that.
func (r *Redacted) describeOpaque(v reflect.Value, n *Node, depth int) any {
	n.Find(func(n *Node) bool {
		if n.Env != "" {
			r.hide(n.Text, n)
		}
		return false
	})
	parts, _ := r.describe(v, nil, true, depth).(map[string]any)
	if depth > 0 || v.Kind() != reflect.Struct {
		return Hidden
	}
	for key := range parts {
		parts[key] = Hidden
	}
	return parts
}

func (r *Redacted) hide(text string, from *Node) {
	parts := append(passwordsIn(text), text)
	if from != nil {
		for _, secret := range from.secrets { // an error may show one without the text around it
			parts = append(parts, secret, strings.TrimSpace(secret))
		}
	}
	for _, part := range parts {
		if r.hidden = append(r.hidden, hiddenValue{text: part}); from != nil {
			r.hidden[len(r.hidden)-1].env = from.Env
		}
	}
}

// hidesItself reports whether v is text that prints as Hidden, as a config.Secret does.
func hidesItself(v reflect.Value) bool {
	text, ok := v.Interface().(fmt.Stringer)
	return ok && v.Kind() == reflect.String && text.String() == Hidden
}

func (r *Redacted) describeMap(v reflect.Value, n *Node, secret bool, depth int) any {
	entries := map[string]int{}
	if n != nil {
		for i, key := range n.Keys {
			entries[key.Text] = i
		}
	}
	m := map[string]any{}
	for key, value := range v.Seq2() {
		name, _ := scalarText(key)
		i, found := entries[name]
		var child *Node
		if found {
			if child = n.Items[i]; n.Keys[i].Env != "" {
				r.hide(name, n.Keys[i])
				name = "${" + n.Keys[i].Env + "}"
			}
		}
		// A value whose node isn't found might have come from the environment.
		m[name] = r.describe(value, child, secret || secretName(name) || n != nil && !found, depth+1)
	}
	return m
}

func (r *Redacted) describeScalar(v reflect.Value, text string, n *Node, secret bool) any {
	textual := !isNumberOrBool(v)
	if n != nil && n.Env != "" || hidesItself(v) || secret && textual || v.Kind() == reflect.Slice && v.Type().Name() == "" {
		if r.hide(text, n); n != nil {
			r.hide(n.Text, n)
		}
		return Hidden
	}
	switch {
	case n != nil && IsPath(v.Type()):
		return path.Clean(n.Text)
	case !textual && !v.CanFloat() && v.Type().PkgPath() == "":
		return v.Interface()
	}
	shown := hideCredentials(text)
	if shown != text {
		for _, password := range passwordsIn(text) {
			r.hide(password, n)
		}
	}
	return shown
}

// scalarText returns v as text, if YAML would give it as one value.
func scalarText(v reflect.Value) (string, bool) {
	if v.Kind() == reflect.String {
		return v.String(), true
	}
	if v.Kind() == reflect.Pointer || v.Kind() == reflect.Interface {
		return "", false
	}
	p := fields.Copy(v).Addr()
	if u, ok := p.Interface().(*url.URL); ok {
		return u.String(), true
	}
	if m, ok := p.Interface().(encoding.TextMarshaler); ok {
		text, err := m.MarshalText()
		return string(text), err == nil
	}
	if v.Kind() == reflect.Slice && v.Type().Elem().Kind() == reflect.Uint8 {
		return string(v.Bytes()), true
	}
	_, parsed := p.Interface().(encoding.TextUnmarshaler)
	return fmt.Sprint(v.Interface()), parsed || isNumberOrBool(v)
}
