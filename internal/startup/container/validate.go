package container

import (
	"cmp"
	"fmt"
	"reflect"
	"slices"
	"strings"

	"github.com/shallot/shallot/internal/fault"
	"github.com/shallot/shallot/internal/fields"
	"github.com/shallot/shallot/internal/naming"
	"github.com/shallot/shallot/internal/serving/exchange"
	"github.com/shallot/shallot/internal/startup/yamldoc"
)

type validator interface{ Validate() error }

// validate applies the options' validate tags and then their Validate methods,
// and adds their contract.
func (r *Resolver) validate(l *lookup, res *result, options reflect.Value) {
	tell := func(to func(fault.Pos, string, ...any), at fault.Pos, message string) {
		for line := range strings.Lines(res.Options.Scrub(cmp.Or(message, "\n"))) {
			to(at, "%s: %s", res.name, strings.TrimSpace(line))
		}
	}
	defer func() {
		if v := recover(); v != nil {
			tell(r.faults.Addf, l.at, "checking the options panicked: "+fmt.Sprint(v))
		}
	}()
	pointer := options.Addr().Interface()
	broken, warnings := fields.Check(options, keyOf, r.rules)
	for _, warning := range warnings {
		r.faults.Warnf(fault.UncheckedRule.Named(l.provider.Label()), l.provider.At, "%s", warning)
	}
	broken = slices.DeleteFunc(broken, func(v fields.Violation) bool { return !isKnown(l.with, v.Field) })
	for _, violation := range broken {
		tell(r.faults.Addf, cmp.Or(placeOf(l.with, violation.Field), l.at), violation.String())
	}
	if broken != nil {
		return
	}
	own, validates := pointer.(validator)
	if hasUnknown(l.with) {
		if message := aboutKnownValues(l.with, complaintOf(own)); message != "" {
			tell(r.faults.Addf, l.at, message)
		}
		res.ask(pointer)
		return
	}
	if validates {
		if err := exchange.Usable(own.Validate()); err != nil {
			tell(r.faults.Addf, l.at, err.Error())
			return
		}
	}
	// An option's inner Validate only warns, since programs have started despite it.
	validateInner(options, "", 0, func(path string, value reflect.Value, err error) {
		if l.provider.Section() != "" {
			tell(r.faults.Addf, cmp.Or(placeOf(l.with, path), l.at), path+": "+err.Error())
		} else if !validates && !value.IsZero() {
			tell(r.faults.Warner(fault.InvalidOption.Named(res.name)), cmp.Or(placeOf(l.with, path), l.at), path+": "+err.Error())
		}
	})
	r.askForWarnings(l, res, options)
	res.ask(pointer)
}

// validateInner calls the Validate methods of the values inside v.
func validateInner(v reflect.Value, path string, depth int, fail func(path string, value reflect.Value, err error)) {
	if v = reflect.Indirect(v); !v.IsValid() || depth > 16 { // pointers from Go may go round
		return
	}
	if inner, ok := fields.Copy(v).Addr().Interface().(validator); ok && depth > 0 {
		if err := exchange.Usable(inner.Validate()); err != nil {
			fail(path, v, err)
			return
		}
	}
	switch v.Kind() {
	case reflect.Struct:
		for _, f := range yamldoc.Fields(v.Type()) {
			validateInner(v.FieldByIndex(f.Index), fields.Join(path, f.Key), depth+1, fail)
		}
	case reflect.Slice, reflect.Array, reflect.Map:
		for key, item := range v.Seq2() {
			validateInner(item, fmt.Sprintf("%s[%v]", path, key), depth+1, fail)
		}
	}
}

// keyOf returns a field's key in YAML, or "" if its fields count as its parent's.
func keyOf(f reflect.StructField) string {
	key, flags, _ := strings.Cut(f.Tag.Get("yaml"), ",")
	if f.Type.Kind() == reflect.Struct && (f.Anonymous && key == "" || strings.Contains(flags, "inline")) {
		return ""
	}
	return cmp.Or(key, naming.SnakeCase(f.Name))
}

// placeOf returns the place of the value at a path such as tls.files[0], or of
// the nearest one around it that was written.
func placeOf(n *yamldoc.Node, path string) (at fault.Pos) {
	for key := range strings.FieldsFuncSeq(path, func(r rune) bool { return strings.ContainsRune(".[]", r) }) {
		if n = n.Get(key); n != nil {
			at = n.At
		}
	}
	return at
}
