package container

import (
	"errors"
	"reflect"
	"slices"
	"strconv"
	"strings"

	"go.uber.org/dig"
)

// graph gives a plan's calls to dig, which decides what runs, in which order,
// and with what: it leaves optional params out, gathers groups, applies decorators
// and finds cycles.
//
// dig gets a wrapper for each function, with a param and a result for each
// node. So one constructor can run with several sets of options, a reload can
// answer with the results that it has, and a group can keep its order.
type graph struct {
	roots []*node
	nodes []*node // all that the roots may need
	calls []*call // behind those
	names map[*node]string
}

// value is what a node holds in dig: one item, a group's, or none for an
// optional param that was left out.
type value = []item

type item struct {
	part
	reflect.Value
}

// runner returns the results of a call.
type runner func(c *call, inputs []value) ([]reflect.Value, error)

func newGraph(roots []*node) *graph {
	g, seen := &graph{roots: roots, names: map[*node]string{nil: "nothing"}}, map[*call]bool{}
	for _, n := range roots {
		g.add(n, seen)
	}
	// dig makes a group's members in the order in which it was given them.
	slices.SortStableFunc(g.calls, func(a, b *call) int { return a.order - b.order })
	return g
}

func (g *graph) add(n *node, seen map[*call]bool) {
	if g.names[n] != "" {
		return
	}
	g.names[n], g.nodes = strconv.Itoa(len(g.nodes)), append(g.nodes, n)
	for _, p := range n.parts {
		if p.isDecorated() {
			g.add(p.node, seen)
		}
	}
	for _, res := range n.sources() {
		if !seen[res.call] {
			seen[res.call], g.calls = true, append(g.calls, res.call)
			for _, arg := range res.call.args {
				g.add(arg.node, seen)
			}
		}
	}
}

// invoke has dig make the values of the roots, in order.
func (g *graph) invoke(run runner, options ...dig.Option) error {
	container := dig.New(append(options, dig.DeferAcyclicVerification())...)
	var errs []error
	for _, c := range g.calls {
		if c.source.decorates {
			errs = append(errs, container.Decorate(g.forCall(c, run)))
		} else {
			errs = append(errs, container.Provide(g.forCall(c, run)))
		}
	}
	for _, n := range g.nodes {
		for _, p := range n.parts {
			if p.isDecorated() {
				errs = append(errs, container.Provide(g.forward(p, n)))
			}
		}
	}
	err := errors.Join(errs...)
	for _, n := range g.roots {
		if err == nil {
			err = container.Invoke(digFunc([]string{g.tag(n, "")}, nil, func([]value) ([]value, error) { return nil, nil }))
		}
	}
	return err
}

func (g *graph) forCall(c *call, run runner) any {
	var inputs, outputs []string
	for _, arg := range c.args {
		switch in := arg.param; {
		case arg.withheld:
			inputs = append(inputs, g.tag(nil, "")+` optional:"true"`)
		case in.soft():
			inputs = append(inputs, g.tag(arg.node, ",soft"))
		case in.Optional() || arg.value.IsValid():
			inputs = append(inputs, g.tag(arg.node, "")+` optional:"true"`)
		default:
			inputs = append(inputs, g.tag(arg.node, ""))
		}
	}
	flag := ",flatten"
	if c.source.decorates { // it returns a whole group
		flag = ""
	}
	edges := slices.DeleteFunc(slices.Clone(c.edges), func(e edge) bool { return g.names[e.to] == "" })
	for _, e := range edges {
		outputs = append(outputs, g.tag(e.to, flag))
	}
	return digFunc(inputs, outputs, func(inputs []value) (values []value, err error) {
		results, err := run(c, inputs)
		if err != nil {
			return nil, err
		}
		for _, e := range edges {
			values = append(values, value{{e.part, e.slot.in(results)}})
		}
		return values, nil
	})
}

// forward passes a value that has been decorated on to a group, or to another decorator.
func (g *graph) forward(p part, to *node) any {
	return digFunc([]string{g.tag(p.node, "")}, []string{g.tag(to, ",flatten")}, func(inputs []value) ([]value, error) {
		moved := inputs[0][0]
		moved.rank, moved.flatten = p.rank, p.flatten
		return []value{{moved}}, nil
	})
}

// tag returns what n is called in dig. flag is for a group.
func (g *graph) tag(n *node, flag string) string {
	if n != nil && n.group {
		return `group:"` + g.names[n] + flag + `"`
	}
	return `name:"` + g.names[n] + `"`
}

// digFunc returns fn as a function that takes a dig.In and returns a dig.Out,
// whose fields have these tags.
func digFunc(inputs, outputs []string, fn func([]value) ([]value, error)) any {
	in, out := object[dig.In](inputs...), object[dig.Out](outputs...)
	signature := reflect.FuncOf([]reflect.Type{in}, []reflect.Type{out, reflect.TypeFor[error]()}, false)
	return reflect.MakeFunc(signature, func(args []reflect.Value) []reflect.Value {
		taken, made := make([]value, len(inputs)), reflect.New(out).Elem()
		for i := range taken {
			field := args[0].Field(i + 1)
			if field.Kind() == reflect.Struct {
				field = field.Field(1)
			}
			taken[i], _ = reflect.TypeAssert[value](field)
		}
		values, err := fn(taken)
		for i, v := range values {
			made.Field(i + 1).Set(reflect.ValueOf(v))
		}
		return []reflect.Value{made, reflect.ValueOf(&err).Elem()}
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
