package lint

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"reflect"
	"slices"
	"strconv"
	"strings"

	"github.com/shallot/shallot/internal/edition"
	"github.com/shallot/shallot/internal/fault"
	"github.com/shallot/shallot/internal/fields"
	"github.com/shallot/shallot/internal/httptext"
)

// remark is a warning about a type, which has no place until a route uses it.
type remark struct {
	fault.Topic
	label, text string
}

func (r remark) String() string { return strings.TrimPrefix(r.label+": "+r.text, ": ") }

// remarks gathers those about one field, or about none.
type remarks struct {
	label string
	found []remark
}

func (r *remarks) add(about fault.Topic, format string, args ...any) {
	r.found = append(r.found, remark{about.Named(cmp.Or(about.Name, r.label)), r.label, fmt.Sprintf(format, args...)})
}

func (r *remarks) idle(format string, args ...any) { r.add(fault.IdleTag, format, args...) }

func idleSince(since edition.Number) fault.Topic {
	if since > edition.First {
		return fault.NewerIdleTag
	}
	return fault.IdleTag
}

// inputRemarks goes through every tag in an input, for those that have no effect.
func inputRemarks(in *fields.Input, own *fields.OwnRules) (found []remark) {
	said := map[*fields.Field]bool{}
	// A type is read where it is first met. If nothing applies there, the second walk
	// finds it again, with what the first edition let pass.
	for _, again := range []bool{false, true} {
		in.Walk(func(f *fields.Field) bool { return !again || !f.Rules.Skip && !f.Unfilled() }, func(f *fields.Field, at fields.Place) {
			r := remarks{label: at.Label}
			if !said[f] && !at.Unfilled {
				said[f] = true
				r.inputField(f, at)
			}
			for i := 0; again && i < len(r.found); i++ {
				r.found[i].Edition = fault.NewerIdleTag.Edition
			}
			if again {
				r.appliedField(f, at, own)
			}
			found = append(found, r.found...)
		})
	}
	r := remarks{label: in.Label}
	r.uncalledValidate(in.Type)
	r.unexported(in.Type, in.Label)
	fields.Walk(in.Type, in.Label, func(f *fields.Field, label string) bool {
		inner, _ := fields.Innermost(f.Type)
		if fields.DecodesItself(inner) || f.Unfilled() {
			return false
		}
		r.unexported(inner, label)
		return true
	})
	return append(found, r.found...)
}

func (r *remarks) inputField(f *fields.Field, at fields.Place) {
	if _, err := f.SetDefault(); errors.Is(err, fields.ErrNoDefault) {
		r.idle("%v: put default tags on its fields, or remove this one", err)
	}
	r.foreignTags(f)
	r.unsuitedTags(f)
	r.messages(f)
	r.brokenDefault(f)
	r.unfilled(f, at)
	r.docTags(f, fields.JSON)
}

// appliedField is for a field that a request fills, and whose rules apply.
func (r *remarks) appliedField(f *fields.Field, at fields.Place, own *fields.OwnRules) {
	if err := f.Mistake(at); err != nil {
		r.add(fault.NewerIdleTag, "%v", err)
	}
	r.unfitRules(f.Type, f.Rules, own)
	if inner, _ := fields.Innermost(f.Type); !f.Anonymous && !f.Rules.Skip && !f.Unfilled() {
		r.uncalledValidate(inner)
		r.outOfReach(inner)
	}
}

// outOfReach finds tags and methods in a value that a type's own decoder keeps in an unexported field.
func (r *remarks) outOfReach(t reflect.Type) {
	for _, hidden := range fields.Of(t) {
		inner, _ := fields.Innermost(hidden.Type)
		asks := fields.Validates(inner) && !fields.Validates(t) || fields.Any(inner, func(f *fields.Field) bool { return f.ReadOnly || f.Rules.Own != nil })
		if asks && !hidden.Reachable() && fields.DecodesItself(t) && !fields.GivesValue(t) {
			r.add(fault.UnfitRule, "%s hides its %s, so no rule, Validate method or readOnly tag of that applies: use a pointer or bind.Optional", t, inner)
		}
	}
}

func (r *remarks) uncalledValidate(t reflect.Type) {
	if m, has := reflect.PointerTo(t).MethodByName("Validate"); has && !fields.Validates(t) {
		r.add(fault.UncalledOnInput, "the Validate method of %s is never called, since it is a %s: make it Validate() error or Validate(context.Context) error",
			t, reflect.Zero(reflect.PointerTo(t)).Method(m.Index).Type())
	}
}

func (r *remarks) unexported(t reflect.Type, label string) {
	for _, f := range fields.Of(t) {
		for _, key := range []string{"default", "validate", "json", "form", "query", "message", "layout"} {
			if value := f.Tag.Get(key); !f.IsExported() && !f.Anonymous && value != "" && value != "-" {
				r.label = label + "." + f.Name
				r.idle("its %s tag has no effect, as the field is unexported", key)
				break
			}
		}
	}
}

// foreignTags finds the tags of other frameworks, where the field lacks Shallot's form of them.
func (r *remarks) foreignTags(f *fields.Field) {
	keys, _ := f.Keys()
	for i, key := range keys {
		value, meant := f.Tag.Get(key), fields.Meant(key, fields.OnInput)
		if slices.Contains(keys[:i], key) {
			r.idle("only the first of its %s tags has any effect: join them", key)
		} else if ours, ourValue := ourForm(f, meant, value); ours != "" && !slices.Contains(keys, ours) && value != "-" && !meant.Fatal {
			r.add(idleSince(meant.Since), "the tag %s:%q has no effect here: write %s:%q", key, value, ours, ourValue)
		}
	}
}

// ourForm returns the tag that does what another framework's does on f, or "".
func ourForm(f *fields.Field, tag fields.Tag, value string) (key, ourValue string) {
	name, _, _ := strings.Cut(value, ",")
	switch {
	case tag.Key == "in":
		source, given, _ := strings.Cut(value, "=") // httpin writes query=name
		if given, _, _ = strings.Cut(given, ";"); given == "" {
			given = fields.ClientName(f)
		}
		if source = strings.TrimSuffix(source, "Data"); fields.Source(source).InHead() || source == "form" {
			return source, given
		}
	case tag.Key == "p" && slices.ContainsFunc(f.Sources, func(s fields.Source) bool { return f.NameIn(s) == name }):
	case tag.Key != "p" && tag.Ours == "query" && f.Sources != nil:
	case tag.Key == "msg" && f.Rules.Text == "", tag.Key == "required" && value != "true":
	case tag.Rule == "required":
		return tag.Ours, tag.Rule
	case tag.Rule != "":
		return tag.Ours, tag.Rule + "=" + strings.ReplaceAll(value, ",", " ")
	case fields.Source(tag.Ours).InHead() || tag.Ours == "form":
		return tag.Ours, name
	default:
		return tag.Ours, value
	}
	return "", ""
}

// unsuitedTags finds tags that don't suit the field's type or its other tags.
func (r *remarks) unsuitedTags(f *fields.Field) {
	inner, _ := fields.Innermost(f.Type)
	if _, err := fields.ParseLayout(f.Tag.Get("layout")); err != nil {
		r.idle("%v", err)
	} else if f.Layout != "" && !fields.IsTime(fields.Plainest(inner)) {
		r.idle("its layout has no effect, as it is no time.Time")
	}
	if zone := f.Tag.Get("time_location"); zone != "" && zone != "UTC" {
		r.idle("the tag time_location has no effect here: a time with no offset is in UTC")
	}
	if format := f.Tag.Get("collection_format"); format != "" && format != "multi" && !strings.Contains(string(f.Tag), `,comma"`) {
		r.idle(`the tag collection_format has no effect here: for commas, write query:"%s,comma"`, fields.ClientName(f))
	}
	if body, ok := f.Tag.Lookup("body"); ok && body != "json" && f.Sources == nil {
		r.idle(`the tag body:%q has no effect: for the whole body, write body:"json"`, body)
	}
	for _, option := range f.Options(fields.JSON) {
		if option == "string" && !f.Quoted() {
			r.idle("the json option string has no effect on a %s", f.Type)
		} else if !slices.Contains([]string{"", "omitempty", "omitzero", "string"}, option) && (option != "inline" || !f.Anonymous) {
			r.idle("the json option %q has no effect: rules go under validate, and a default under default", option)
		}
	}
	for _, s := range []fields.Source{fields.Header, fields.Cookie} {
		if name := f.NameIn(s); name != "" && !httptext.IsToken(name) {
			r.idle("no %s can have the name %q", s, name)
		}
	}
	for rules := f.Rules; rules != nil && f.Type.Kind() != reflect.Pointer; rules = rules.Items {
		if i := slices.Index(rules.Own, "required"); i > 0 && rules.Own[i-1] == "omitempty" {
			r.idle("the rule required has no effect after omitempty: remove one of them")
		}
	}
}

func (r *remarks) messages(f *fields.Field) {
	rules := f.Rules.Names()
	for _, rule := range slices.Sorted(maps.Keys(f.Messages())) {
		if rule == "" && len(rules) == 0 && !f.Rules.Skip && f.Type.Kind() == reflect.String {
			r.idle("its message has no effect, as it has no rules: add a validate tag")
		} else if rule != "" && rule != "type" && !slices.Contains(rules, rule) {
			r.idle("its message for %q has no effect, as it has no such rule%s", rule, fault.Suggest(rule, rules))
		}
	}
}

// brokenDefault finds a default that breaks the field's own rules, if they are plain.
func (r *remarks) brokenDefault(f *fields.Field) {
	if set, _ := f.SetDefault(); set != nil && f.Rules.Items == nil && f.Rules.WrapperOf(f.Type) == nil {
		v := reflect.New(f.Type).Elem()
		set(v)
		if rule := fields.PlainOf(f.Type, f.Rules.Own).Broken(v); rule != "" {
			r.idle("its default %q breaks its rule %s, so a request that leaves it out is refused: change one of them", f.Default, rule.Name())
		}
	}
}

// unfilled finds sources that the field's place keeps it from.
func (r *remarks) unfilled(f *fields.Field, at fields.Place) {
	if f.Unfilled() && !f.ReadOnly && !f.HasDefault && f.Rules.Has("required") {
		r.add(fault.UnfilledField, "it is required, but no part of a request fills it: give it a source")
	}
	if !at.Own || f.Promotes() || f.ReadOnly || slices.Contains(f.Sources, fields.Query) || slices.Contains(f.Sources, fields.Form) {
		return
	}
	fields.Walk(f.Type, f.Name, func(nested *fields.Field, label string) bool {
		tagged := nested.Sources
		// A type that is used in several ways may have more tags than a tagged field needs.
		if len(tagged) == 0 || tagged[0] == fields.JSON || nested.IsMeta() || (f.Sources != nil || f.Unfilled()) && slices.Contains(tagged, fields.JSON) {
			return true
		}
		advice := "embed " + fields.Label(fields.Indirect(f.Type), "the struct")
		if tagged[0] == fields.Query || tagged[0] == fields.Form {
			advice += fmt.Sprintf(", or tag %s %s:%q to take %[3]s[%s]", f.Name, tagged[0], strings.ToLower(f.Name), nested.NameIn(tagged[0]))
		}
		r.idle("the %s tag of %s has no effect inside this field: %s", tagged[0], label, advice)
		return false
	})
}

// docTags finds the slips in the tags that inputs and outputs share. source is "" for an output.
func (r *remarks) docTags(f *fields.Field, source fields.Source) {
	if name, _, _ := strings.Cut(f.Tag.Get("json"), ","); !fields.IsJSONName(name) {
		r.add(fault.NewerIdleTag, "JSON has it as %s, since encoding/json takes no name such as %q: use letters, digits and plain punctuation", f.Name, name)
	}
	for _, key := range []string{"readOnly", "writeOnly", "deprecated"} {
		if value, ok := f.Tag.Lookup(key); ok {
			if _, err := strconv.ParseBool(value); err != nil {
				r.add(fault.NewerIdleTag, `the tag %s:%q has no effect: write %[1]s:"true"`, key, value)
			}
		}
	}
	if f.Example != "" && f.Literal(f.Example, source) == nil {
		r.add(fault.NewerIdleTag, "its example %q is left out, as it is no %s", f.Example, f.Type)
	}
	for _, choice := range f.Enum {
		if f.Choice(choice, source) == nil {
			r.add(fault.NewerIdleTag, "%q is left out of its enum, as no %s is written so", choice, f.Type)
		}
	}
}
