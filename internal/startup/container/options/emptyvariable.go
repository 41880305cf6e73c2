package options

import (
	"reflect"
	"slices"

	"github.com/shallot/shallot/internal/fault"
	"github.com/shallot/shallot/internal/fields"
	"github.com/shallot/shallot/internal/startup/yamldoc"
	"github.com/shallot/shallot/pipeline"
)

// askForWarnings passes on those of the options' warnings that would stand
// whatever their empty variables held. In `{redis: "${REDIS_URL:-}", fail: closed}`,
// fail has no effect on a laptop, but the file is right.
func (s *Set) askForWarnings(name string) {
	own, ok := s.Value.Addr().Interface().(pipeline.Warner)
	if !ok {
		return
	}
	warnings, about := own.Warnings(), fault.IdleOption
	if filled, ok := fillEmptied(s.Value, s.given.With); ok && warnings != nil {
		standing := warningsOr(filled, warnings)
		warnings, about = slices.DeleteFunc(slices.Clone(warnings), func(w string) bool { return !slices.Contains(standing, w) }), fault.IdleOptionNearAVariable
	}
	for _, warning := range warnings {
		s.reader.Faults.Warnf(about.Named(name), s.given.At, "%s: %s%s", name, s.shown.Scrub(warning), s.given.Elsewhere(warning))
	}
}

// warningsOr returns fallback if the method can't cope with made-up values.
func warningsOr(options reflect.Value, fallback []string) (warnings []string) {
	defer func() {
		if recover() != nil {
			warnings = fallback
		}
	}()
	return options.Addr().Interface().(pipeline.Warner).Warnings()
}

// fillEmptied returns a copy of options with some value in each field that a variable has left empty.
func fillEmptied(options reflect.Value, with *yamldoc.Node) (filled reflect.Value, found bool) {
	filled = fields.Copy(options)
	for _, f := range fields.Members(options.Type(), fields.YAML) {
		if n := with.Field(f.Key); n != nil && n.Env != "" && n.Text == "" && len(n.Items) == 0 {
			found = true
			setSome(filled.FieldByIndex(f.Index))
		}
	}
	return filled, found
}

func setSome(v reflect.Value) {
	switch {
	case v.Kind() == reflect.String:
		v.SetString(yamldoc.StandInPrefix + "value")
	case v.Kind() == reflect.Bool:
		v.SetBool(true)
	case v.Kind() == reflect.Slice:
		v.Set(reflect.MakeSlice(v.Type(), 1, 1))
	case v.Kind() == reflect.Pointer:
		v.Set(reflect.New(v.Type().Elem()))
	case fields.IsNumber(v.Type()):
		v.Set(reflect.ValueOf(1).Convert(v.Type()))
	}
}
