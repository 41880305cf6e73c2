package options

import (
	"cmp"
	"fmt"
	"reflect"
	"slices"
	"strings"

	"github.com/shallot/shallot/internal/fault"
	"github.com/shallot/shallot/internal/fields"
	"github.com/shallot/shallot/internal/serving/exchange"
	"github.com/shallot/shallot/internal/startup/yamldoc"
	"github.com/shallot/shallot/pipeline"
)

// Owner is the component that options are for.
type Owner struct {
	Name       string // in this use
	Provider   string // the name of its registration
	ProvidedAt fault.Pos
	Settings   bool // the options are a section of the settings
}

// Validate applies the options' validate tags and then their Validate methods.
// Unless they are refused, ask gets a pointer to them, and may panic as those may.
func (s *Set) Validate(owner Owner, ask func(options any)) {
	options, with, faults := s.Value, s.given.With, s.reader.Faults
	if s.reader.spares(&s.given) {
		return
	}
	tell := func(to func(fault.Pos, string, ...any), at fault.Pos, message string) {
		for line := range strings.Lines(s.shown.Scrub(cmp.Or(message, "\n"))) {
			to(at, "%s: %s", owner.Name, strings.TrimSpace(line))
		}
	}
	refuse := func(at fault.Pos, format string, args ...any) { // for what doesn't know its key's place
		message := fmt.Sprintf(format, args...)
		faults.Addf(at, "%s%s", message, s.given.Elsewhere(strings.TrimPrefix(message, owner.Name)))
	}
	defer func() {
		if v := recover(); v != nil {
			tell(faults.Addf, s.given.At, "checking the options panicked: "+fmt.Sprint(v))
		}
	}()
	pointer := options.Addr().Interface()
	broken, warnings := fields.Check(options, s.reader.Rules)
	for _, warning := range warnings {
		faults.Warnf(fault.UncheckedRule.Named(owner.Provider), owner.ProvidedAt, "%s", warning)
	}
	broken = slices.DeleteFunc(broken, func(v fields.Violation) bool { return !isKnown(with, v.Field) })
	for _, violation := range broken {
		tell(faults.Addf, cmp.Or(placeOf(with, violation.Field), s.given.At), violation.String())
	}
	if broken != nil {
		return
	}
	own, validates := pointer.(pipeline.Validator)
	if with.HasUnknown() {
		if message := aboutKnownValues(with, complaintOf(own)); message != "" {
			tell(refuse, s.given.At, message)
		}
		ask(pointer)
		return
	}
	if validates {
		if err := exchange.Usable(own.Validate()); err != nil {
			tell(refuse, s.given.At, err.Error())
			return
		}
	}
	// An option's inner Validate only warns, since programs have started despite it.
	validateInner(options, "", 0, func(path string, value reflect.Value, err error) {
		if owner.Settings {
			tell(faults.Addf, cmp.Or(placeOf(with, path), s.given.At), path+": "+err.Error())
		} else if !validates && !value.IsZero() {
			tell(faults.Warner(fault.InvalidOption.Named(owner.Name)), cmp.Or(placeOf(with, path), s.given.At), path+": "+err.Error())
		}
	})
	s.askForWarnings(owner.Name)
	ask(pointer)
}

// validateInner calls the Validate methods of the values inside v.
func validateInner(v reflect.Value, path string, depth int, fail func(path string, value reflect.Value, err error)) {
	if v = reflect.Indirect(v); !v.IsValid() || depth > 16 { // pointers from Go may go round
		return
	}
	if inner, ok := fields.Copy(v).Addr().Interface().(pipeline.Validator); ok && depth > 0 {
		if err := exchange.Usable(inner.Validate()); err != nil {
			fail(path, v, err)
			return
		}
	}
	switch v.Kind() {
	case reflect.Struct:
		for _, f := range fields.Members(v.Type(), fields.YAML) {
			validateInner(v.FieldByIndex(f.Index), fields.Join(path, f.Key), depth+1, fail)
		}
	case reflect.Slice, reflect.Array, reflect.Map:
		for key, item := range v.Seq2() {
			validateInner(item, fmt.Sprintf("%s[%v]", path, key), depth+1, fail)
		}
	}
}

// placeOf returns the place of the value at a path such as tls.files[0], or of
// the nearest one around it that was written.
func placeOf(n *yamldoc.Node, path string) (at fault.Pos) {
	for _, key := range keysOf(path) {
		if n = n.Field(key); n != nil {
			at = n.At
		}
	}
	return at
}

func keysOf(path string) []string {
	return strings.FieldsFunc(path, func(r rune) bool { return strings.ContainsRune(".[]", r) })
}
