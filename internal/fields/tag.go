package fields

import (
	"reflect"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/shallot/shallot/internal/edition"
	"github.com/shallot/shallot/internal/fault"
)

// Pair is one key:"value" of a tag.
type Pair struct {
	Key, Value string
	Text       string // as it is written
	BadEscape  bool   // the value is in quotes, but is no Go string
}

var pair = regexp.MustCompile(`([^\s:"]+)(\s*:\s*)("(?:[^"\\]|\\.)*"|\S*)`)

// Pairs splits a tag, and returns what only looks like a pair too. sound is how
// many come before the first slip in the syntax, or -1 if there is none. reflect
// stops at a slip in silence.
func Pairs(tag reflect.StructTag) (pairs []Pair, sound int) {
	sound, end := -1, 0
	for _, at := range pair.FindAllStringSubmatchIndex(string(tag), -1) {
		part := func(i int) string { return string(tag[at[2*i]:at[2*i+1]]) }
		quoted := len(part(3)) > 1 && strings.HasPrefix(part(3), `"`) && strings.HasSuffix(part(3), `"`)
		if sound < 0 && (!quoted || part(2) != ":" || strings.TrimSpace(string(tag[end:at[0]])) != "") {
			sound = len(pairs)
		}
		value, err := strconv.Unquote(part(3))
		pairs, end = append(pairs, Pair{part(1), value, part(0), quoted && err != nil}), at[1]
	}
	if sound < 0 && strings.TrimSpace(string(tag[end:])) != "" {
		sound = len(pairs)
	}
	return pairs, sound
}

// Keys returns the keys of f's tag, or false if that is malformed.
func (f *Field) Keys() (keys []string, ok bool) {
	pairs, sound := Pairs(f.Tag)
	for _, p := range pairs {
		if keys = append(keys, p.Key); p.BadEscape || strings.Contains(p.Key, ",") {
			return nil, false
		}
	}
	return keys, sound < 0
}

// Use is a set of the things that a struct can be.
type Use int

// The uses.
const (
	OnInput Use = 1 << iota
	OnOutput
	OnOptions
)

// Tag is a key that Shallot or another framework reads.
type Tag struct {
	Key string
	On  Use
	// Ours is the tag that does the same as another framework's, and Rule the rule in it.
	Ours, Rule string
	// Fatal is set where a slip would leave an input's field unchecked, or open to
	// the body. The tag itself is then refused if it is foreign, or else a misspelling of it.
	Fatal bool
	// Since is the edition in which a warning about it came, if not the first.
	Since edition.Number
}

// tags is the table of all known tags.
var tags = []Tag{
	{Key: "path", On: OnInput, Fatal: true},
	{Key: "query", On: OnInput, Fatal: true},
	{Key: "header", On: OnInput | OnOutput, Fatal: true},
	{Key: "cookie", On: OnInput, Fatal: true},
	{Key: "form", On: OnInput, Fatal: true},
	{Key: "json", On: OnInput | OnOutput, Fatal: true},
	{Key: "yaml", On: OnOptions},
	{Key: "default", On: OnInput | OnOptions, Fatal: true},
	{Key: "validate", On: OnInput | OnOptions, Fatal: true},
	{Key: "layout", On: OnInput},
	{Key: "message", On: OnInput},
	{Key: "readOnly", On: OnInput | OnOutput, Since: 2},
	{Key: "writeOnly", On: OnInput | OnOutput, Since: 2},
	{Key: "example", On: OnInput | OnOutput, Since: 2},
	{Key: "deprecated", On: OnInput | OnOutput, Since: 2},
	// These are too short, or too like other words, to look for misspellings of.
	{Key: "body"}, {Key: "doc"}, {Key: "format"}, {Key: "split"}, {Key: "emptied"}, {Key: "unset"}, {Key: "socket"},

	// gin and echo
	{Key: "uri", On: OnInput, Ours: "path", Fatal: true},
	{Key: "param", On: OnInput, Ours: "path", Fatal: true},
	{Key: "binding", On: OnInput | OnOptions, Ours: "validate", Fatal: true},
	{Key: "time_format", On: OnInput, Ours: "layout"},
	// GoFrame
	{Key: "v", On: OnInput | OnOptions, Ours: "validate", Fatal: true},
	{Key: "d", On: OnInput | OnOptions, Ours: "default"},
	{Key: "p", On: OnInput, Ours: "query"},
	{Key: "in", On: OnInput, Ours: "query"},
	{Key: "dc", On: OnInput | OnOutput, Ours: "doc", Since: 2},
	{Key: "description", On: OnInput | OnOutput, Ours: "doc", Since: 2},
	// Fiber
	{Key: "params", On: OnInput, Ours: "path"},
	{Key: "reqHeader", On: OnInput, Ours: "header", Fatal: true},
	{Key: "respHeader", On: OnOutput, Ours: "header"},
	// huma, swag and openapi-go. Shallot documents an enum, but only a rule enforces one.
	{Key: "enum", On: OnInput, Ours: "validate", Rule: "oneof"},
	{Key: "enums", On: OnInput, Ours: "validate", Rule: "oneof"},
	{Key: "required", On: OnInput, Ours: "validate", Rule: "required"},
	{Key: "minLength", On: OnInput, Ours: "validate", Rule: "min"},
	{Key: "minimum", On: OnInput, Ours: "validate", Rule: "min"},
	{Key: "minItems", On: OnInput, Ours: "validate", Rule: "min"},
	{Key: "maxLength", On: OnInput, Ours: "validate", Rule: "max"},
	{Key: "maximum", On: OnInput, Ours: "validate", Rule: "max"},
	{Key: "maxItems", On: OnInput, Ours: "validate", Rule: "max"},
	{Key: "formData", On: OnInput, Ours: "form"},
	{Key: "timeFormat", On: OnInput, Ours: "layout"},
	// Decoders and validators
	{Key: "schema", On: OnInput, Ours: "query"},
	{Key: "url", On: OnInput, Ours: "query"},
	{Key: "qs", On: OnInput, Ours: "query"},
	{Key: "valid", On: OnInput, Ours: "validate"},
	{Key: "vd", On: OnInput, Ours: "validate"},
	{Key: "rules", On: OnInput, Ours: "validate"},
	{Key: "msg", On: OnInput, Ours: "message"},
	{Key: "errmsg", On: OnInput, Ours: "message"},
	{Key: "error_msg", On: OnInput, Ours: "message"},
	// Loaders of settings. Those with "$" name a variable.
	{Key: "mapstructure", Ours: "yaml"}, {Key: "koanf", Ours: "yaml"}, {Key: "toml", Ours: "yaml"},
	{Key: "env", Ours: "$"}, {Key: "envconfig", Ours: "$", Since: 2},
	// These only look like slips.
	{Key: "gorm"}, {Key: "bson"}, {Key: "examples"},
}

// Meant returns the row for another framework's key on a struct of this use, or else
// that of the tag of ours that key seems a misspelling of, with Ours set to that.
// Ours is "" if key is neither.
func Meant(key string, on Use) Tag {
	var ours []string
	for _, t := range tags {
		if t.Key == key && (t.On&on != 0 || t.On == 0 && t.Ours == "") {
			return t
		} else if t.On&on != 0 && t.Ours == "" {
			ours = append(ours, t.Key)
		}
	}
	near := fault.Nearest(key, ours)
	if i := slices.IndexFunc(tags, func(t Tag) bool { return t.Key == near }); i >= 0 {
		return Tag{Key: key, On: on, Ours: near, Fatal: tags[i].Fatal, Since: tags[i].Since}
	}
	return Tag{}
}

// Foreign returns the rows of the tags that do what ours does.
func Foreign(ours string) []Tag {
	return slices.DeleteFunc(slices.Clone(tags), func(t Tag) bool { return t.Ours != ours })
}
