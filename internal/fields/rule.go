package fields

import (
	"reflect"
	"regexp"
	"slices"
	"strconv"
	"strings"
)

// Rules is a validate tag, or the part of one that follows a dive.
type Rules struct {
	Text        string // as it is written
	Own         []Rule // for the value itself
	Keys, Items *Rules // what follows dive; Items is nil if there is none
	Skip        bool   // the tag is "-"
	Closed      bool   // nothing inside the value is checked
}

// ParseRules reads a validate tag.
func ParseRules(tag string) *Rules {
	r := &Rules{Text: tag, Skip: tag == "-", Closed: tag == "-"}
	list := strings.Split(tag, ",")
	for i, rule := range list {
		switch {
		case rule == "dive":
			rest := list[i+1:]
			if len(rest) > 0 && rest[0] == "keys" {
				end := slices.Index(append(slices.Clip(rest), "endkeys"), "endkeys")
				r.Keys, rest = ParseRules(strings.Join(rest[1:end], ",")), rest[min(end+1, len(rest)):]
			}
			r.Items = ParseRules(strings.Join(rest, ","))
			return r
		case rule != "" && !r.Skip:
			r.Own = append(r.Own, Rule(rule))
			r.Closed = r.Closed || rule == "structonly" || rule == "nostructlevel"
		}
		if r.Closed {
			break
		}
	}
	return r
}

// Has reports whether the value itself has one of these rules.
func (r *Rules) Has(rules ...Rule) bool {
	return slices.ContainsFunc(r.Own, func(rule Rule) bool { return slices.Contains(rules, rule) })
}

// Names returns the name of each rule in r, at any level.
func (r *Rules) Names() (names []string) {
	if r == nil {
		return nil
	}
	for _, rule := range r.Own {
		for _, one := range rule.Alternatives() {
			names = append(names, one.Name())
		}
	}
	return slices.Concat(names, r.Keys.Names(), r.Items.Names())
}

// Enter reports whether the rules inside a value of type t apply, if it isn't zero.
func (r *Rules) Enter(t reflect.Type) bool { return !r.Closed && !GivesValue(t) }

// WrapperOf returns the wrapper whose value r is about, if t is one. A bound on an array or slice counts its items.
func (r *Rules) WrapperOf(t reflect.Type) *Wrapper {
	if t = Indirect(Held(t)); r.Items != nil || r.Closed || GivesValue(t) {
		return nil
	}
	counts := func(name string) bool {
		return slices.Contains([]string{"min", "max", "len", "eq", "ne", "gt", "gte", "lt", "lte", "unique"}, name)
	}
	if w := WrapperOf(t); w != nil && (t.Kind() != reflect.Array && t.Kind() != reflect.Slice || !slices.ContainsFunc(r.Names(), counts)) {
		return w
	}
	return nil
}

// MostItems returns how many items r lets a slice or map have, or -1 for any number.
func (r *Rules) MostItems() int {
	for _, rule := range r.Own {
		if n, err := strconv.ParseInt(rule.Param(), 0, 0); err == nil && slices.Contains([]string{"max", "lte", "lt", "len"}, rule.Name()) {
			return max(int(n), 0)
		}
	}
	return -1
}

// Rule is one rule as it is written: required, max=3 or email|len=0.
type Rule string

// Alternatives returns the rules of which one must hold.
func (r Rule) Alternatives() (all []Rule) {
	for one := range strings.SplitSeq(string(r), "|") {
		all = append(all, Rule(one))
	}
	return all
}

// Name returns what stands before the =.
func (r Rule) Name() string {
	name, _, _ := strings.Cut(string(r), "=")
	return name
}

// Param returns what stands after the =, with the validator's escapes undone.
func (r Rule) Param() string {
	_, param, _ := strings.Cut(string(r), "=")
	return strings.NewReplacer("0x2C", ",", "0x7C", "|").Replace(param)
}

var choice = regexp.MustCompile(`'[^']*'|\S+`)

// Choices returns the values of a oneof, split as the validator splits them.
func (r Rule) Choices() []string {
	choices := choice.FindAllString(r.Param(), -1)
	for i := range choices {
		choices[i] = strings.ReplaceAll(choices[i], "'", "")
	}
	return choices
}

// AboutPresence reports whether r asks only if there is a value.
func (r Rule) AboutPresence() bool {
	return slices.ContainsFunc([]string{"required", "excluded_", "omit", "skip_unless", "isdefault"}, func(prefix string) bool {
		return strings.HasPrefix(string(r), prefix)
	})
}
