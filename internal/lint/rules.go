package lint

import (
	"reflect"
	"slices"
	"strings"

	"github.com/shallot/shallot/internal/fault"
	"github.com/shallot/shallot/internal/fields"
)

// The validator's rules are for text, but for these. Given anything else, a rule
// for text judges the name of its type.
const (
	rulesForAny     = "structonly nostructlevel validateFn min max len eq ne gt gte lt lte max_size min_size media_type"
	rulesForItems   = "unique json"
	rulesForScalars = "oneof noneof number numeric boolean latitude longitude port luhn_checksum " +
		"iso3166_1_alpha_numeric iso3166_1_alpha_numeric_eu iso4217_numeric country_code eu_country_code"
)

// unfitRules finds the rules for text on a value that is none.
func (r *remarks) unfitRules(t reflect.Type, rules *fields.Rules, own *fields.OwnRules) {
	if t = fields.Pointee(fields.Held(t)); rules == nil || t.Kind() == reflect.Interface || fields.GivesValue(t) {
		return
	}
	about, fitting, fix := t, rulesForAny, "remove it, or check the value in a Validate method"
	if w := rules.WrapperOf(t); w != nil {
		about = w.Held
	}
	switch {
	case about.Kind() == reflect.Map && about.Key().Kind() == reflect.Bool && fields.DecodesItself(about) && rules.Items == nil:
		if i := slices.IndexFunc(rules.Own, func(rule fields.Rule) bool { return !rule.AboutPresence() }); i >= 0 {
			r.add(fault.UnfitRule, `the rule %s judges the map that a %s is, and not the value in it: write "dive" before it`, rules.Own[i].Name(), t)
		}
		return
	case fields.HoldsItems(about) && !fields.ReadsText(about):
		fitting, fix = fitting+" "+rulesForItems, `to check each item, write "dive" before it`
	case fields.HoldsItems(about):
		fitting += " " + rulesForItems
	case fields.IsScalar(about):
		fitting += " " + rulesForScalars
	case !fields.IsTime(about):
		fix = "remove it, or say what the type stands for with bind.Wrapper"
	}
	for _, whole := range rules.Own {
		for _, rule := range whole.Alternatives() {
			name := rule.Name()
			_, isOwn := own.Get(name)
			byString := fields.Has[interface{ String() string }](about) && (strings.HasPrefix(name, "uuid") || name == "ulid")
			if about.Kind() != reflect.String && !isOwn && !byString && !rule.AboutPresence() && !strings.HasSuffix(name, "field") && !slices.Contains(strings.Fields(fitting), name) {
				r.add(fault.UnfitRule, "the rule %s is for text, so it can't judge a %s: %s", name, t, fix)
			}
		}
	}
	if t.Kind() == reflect.Map {
		r.unfitRules(t.Key(), rules.Keys, own)
	}
	if fields.HoldsItems(t) {
		r.unfitRules(t.Elem(), rules.Items, own)
	}
}
