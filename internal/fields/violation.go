package fields

import (
	"reflect"
	"slices"
	"strings"
)

// Violation is what is wrong with a field or a request, in no language yet. It
// never holds the value, which may be a secret.
type Violation struct {
	Field       string
	Rule, Param string

	Key      string // of its message in a Catalog
	Detail   string // what stands for {param} in that message
	Text     string // the field's own message
	RuleText string // the message of a rule of the user's own
}

// String returns the field's name and the English message.
func (v Violation) String() string {
	message := new(Catalog).Message("en", v)
	switch {
	case v.Text != "":
		return v.Field + ": " + message
	case strings.HasPrefix(v.Key, "required."):
		message = "is required, and " + message
	}
	return strings.TrimSpace(v.Field + " " + message)
}

// Unreadable is the violation of a value that is not of the kind wanted.
func Unreadable(kind, detail string) *Violation {
	return &Violation{Rule: "type", Param: kind, Key: strings.TrimSuffix("type."+kind, "."), Detail: detail}
}

// Broken is the violation of a rule by a value of type t, which is nil for none.
func Broken(rule, param string, t reflect.Type) Violation {
	v := Violation{Rule: rule, Param: param, Key: rule, Detail: param}
	if t == nil {
		t = reflect.TypeFor[any]()
	}
	zero, inner := reflect.Zero(t), Indirect(t)
	switch required := strings.HasPrefix(rule, "required"); {
	case strings.Contains(rule, "|"):
	case required && t.Kind() == reflect.Bool:
		v.Key = "required.true"
	case required && (zero.CanInt() || zero.CanUint() || zero.CanFloat()):
		v.Key = "required.zero"
	case required:
		v.Key = "required"
	case strings.HasPrefix(rule, "excluded"):
		v.Key = "excluded"
	case rule == "http_url":
		v.Key = "url"
	case slices.Contains([]string{"min", "gte", "max", "lte", "gt", "lt", "len"}, rule):
		switch v.Key = strings.NewReplacer("gte", "min", "lte", "max").Replace(rule); {
		case IsTime(inner):
			v.Key += ".time"
		case inner.Kind() == reflect.String:
			v.Key += ".string"
		case HoldsItems(inner):
			v.Key += ".items"
		}
	}
	if english[v.Key] == "" {
		v.Key = "rule"
	}
	return v
}

// These keep a huge key or a deep path from being sent back with each fault under it.
const (
	maxKey  = 100
	maxPath = 1000
)

// KeyStep returns the part of a path that leads to a map's item.
func KeyStep(key string) string {
	if len(key) > maxKey {
		key = strings.ToValidUTF8(key[:maxKey], "") + "…"
	}
	return "[" + key + "]"
}

// At returns v as the violation of what has this path, in the field f if that isn't nil.
func (v Violation) At(path string, f *Field) Violation {
	v.Field = path
	if len(path) > maxPath {
		v.Field = strings.ToValidUTF8(path[:maxPath/2]+"…"+path[len(path)-maxPath/2:], "")
	}
	if f == nil {
		return v
	}
	messages := f.Messages()
	if text, ok := messages[v.Rule]; ok {
		v.Text = text
	} else if v.Rule != "type" || f.Rules.Text == "" { // "too short" must not hide "not a string"
		v.Text = messages[""]
	}
	return v
}

// Messages returns the texts of a message tag by rule, and under "" that for any
// rule. The tag is one text, or several as in "required=Who?|Too short".
func (f *Field) Messages() map[string]string {
	whole := f.Tag.Get("message")
	if whole == "" {
		return nil
	}
	texts, named := map[string]string{}, false
	for part := range strings.SplitSeq(whole, "|") {
		rule, text, ok := strings.Cut(strings.TrimSpace(part), "=")
		if ok && rule != "" && strings.Trim(rule, "abcdefghijklmnopqrstuvwxyz0123456789_-") == "" {
			texts[rule], named = text, true
		} else {
			texts[""] = strings.TrimSpace(part)
		}
	}
	if !named {
		texts[""] = whole
	}
	return texts
}
