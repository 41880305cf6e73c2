package container

import (
	"errors"
	"reflect"
	"slices"
	"strconv"
	"strings"

	"go.uber.org/dig"
)

// wiring gives a plan's calls to dig, which decides what runs, in which order,
// and with what: it leaves optional inputs out, gathers groups, applies decorators
// and finds cycles.
//
// dig gets a stand-in for each function, with an input and an output for each
// supply. So one constructor can run with several sets of options, a reload can
// answer with the results that it has, and a group can keep its order.
type wiring struct {
	roots    []*supply
	supplies []*supply // all that the roots may need
	calls    []*call   // behind those
	names    map[*supply]string
}

// value is what a supply holds in dig: one item, a group's, or none for an
// optional input that was left out.
type value = []item

type item struct {
	part
	reflect.Value
}

// runner returns the results of a call.
type runner func(c *call, inputs []value) ([]reflect.Value, error)

func newWiring(roots []*supply) *wiring {
	w, seen := &wiring{roots: roots, names: map[*supply]string{nil: "nothing"}}, map[*call]bool{}
	for _, s := range roots {
		w.add(s, seen)
	}
	// dig makes a group's members in the order in which it was given them.
	slices.SortStableFunc(w.calls, func(a, b *call) int { return a.order - b.order })
	return w
}

func (w *wiring) add(s *supply, seen map[*call]bool) {
	if w.names[s] != "" {
		return
	}
	w.names[s], w.supplies = strconv.Itoa(len(w.supplies)), append(w.supplies, s)
	for _, p := range s.parts {
		if p.isDecorated() {
			w.add(p.supply, seen)
		}
	}
	for _, rec := range s.sources() {
		if !seen[rec.call] {
			seen[rec.call], w.calls = true, append(w.calls, rec.call)
			for _, arg := range rec.call.args {
				w.add(arg.supply, seen)
			}
		}
	}
}

// invoke has dig make the values of the roots, in order.
func (w *wiring) invoke(run runner, options ...dig.Option) error {
	container := dig.New(append(options, dig.DeferAcyclicVerification())...)
	var errs []error
	for _, c := range w.calls {
		if c.source.decorates {
			errs = append(errs, container.Decorate(w.forCall(c, run)))
		} else {
			errs = append(errs, container.Provide(w.forCall(c, run)))
		}
	}
	for _, s := range w.supplies {
		for _, p := range s.parts {
			if p.isDecorated() {
				errs = append(errs, container.Provide(w.forward(p, s)))
			}
		}
	}
	err := errors.Join(errs...)
	for _, s := range w.roots {
		if err == nil {
			err = container.Invoke(standIn([]string{w.tag(s, "")}, nil, func([]value) ([]value, error) { return nil, nil }))
		}
	}
	return err
}

func (w *wiring) forCall(c *call, run runner) any {
	var inputs, outputs []string
	for _, arg := range c.args {
		switch in := arg.input; {
		case arg.withheld:
			inputs = append(inputs, w.tag(nil, "")+` optional:"true"`)
		case in.soft():
			inputs = append(inputs, w.tag(arg.supply, ",soft"))
		case in.optional() || arg.value.IsValid():
			inputs = append(inputs, w.tag(arg.supply, "")+` optional:"true"`)
		default:
			inputs = append(inputs, w.tag(arg.supply, ""))
		}
	}
	flag := ",flatten"
	if c.source.decorates { // it returns a whole group
		flag = ""
	}
	outlets := slices.DeleteFunc(slices.Clone(c.outlets), func(out outlet) bool { return w.names[out.to] == "" })
	for _, out := range outlets {
		outputs = append(outputs, w.tag(out.to, flag))
	}
	return standIn(inputs, outputs, func(inputs []value) (values []value, err error) {
		results, err := run(c, inputs)
		if err != nil {
			return nil, err
		}
		for _, out := range outlets {
			values = append(values, value{{out.part, out.output.in(results)}})
		}
		return values, nil
	})
}

// forward passes a value that has been decorated on to a group, or to another decorator.
func (w *wiring) forward(p part, to *supply) any {
	return standIn([]string{w.tag(p.supply, "")}, []string{w.tag(to, ",flatten")}, func(inputs []value) ([]value, error) {
		moved := inputs[0][0]
		moved.rank, moved.flatten = p.rank, p.flatten
		return []value{{moved}}, nil
	})
}

// tag returns what s is called in dig. flag is for a group.
func (w *wiring) tag(s *supply, flag string) string {
	if s != nil && s.group {
		return `group:"` + w.names[s] + flag + `"`
	}
	return `name:"` + w.names[s] + `"`
}

// standIn returns fn as a function that takes a dig.In and returns a dig.Out,
// whose fields have these tags.
func standIn(inputs, outputs []string, fn func([]value) ([]value, error)) any {
	in, out := object[dig.In](inputs...), object[dig.Out](outputs...)
	signature := reflect.FuncOf([]reflect.Type{in}, []reflect.Type{out, reflect.TypeFor[error]()}, false)
	return reflect.MakeFunc(signature, func(args []reflect.Value) []reflect.Value {
		taken, result := make([]value, len(inputs)), reflect.New(out).Elem()
		for i := range taken {
			field := args[0].Field(i + 1)
			if field.Kind() == reflect.Struct {
				field = field.Field(1)
			}
			taken[i], _ = reflect.TypeAssert[value](field)
		}
		made, err := fn(taken)
		for i, v := range made {
			result.Field(i + 1).Set(reflect.ValueOf(v))
		}
		return []reflect.Value{result, reflect.ValueOf(&err).Elem()}
	}).Interface()
}

func object[Marker dig.In | dig.Out](tags ...string) reflect.Type {
	marker := reflect.TypeFor[Marker]()
	fields := []reflect.StructField{{Name: marker.Name(), Type: marker, Anonymous: true}}
	for i, tag := range tags {
		f := reflect.StructField{Name: "F" + strconv.Itoa(i), Type: reflect.TypeFor[value](), Tag: reflect.StructTag(tag)}
		if strings.Contains(tag, ",soft") && len(tags) > 1 { // it would go last in this struct
			f.Type, f.Tag = object[Marker](tag), ""
		}
		fields = append(fields, f)
	}
	return reflect.StructOf(fields)
}
