package di_test

import (
	"errors"
	"flag"
	"fmt"
	"math/rand/v2"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
	"go.uber.org/dig"

	"github.com/shallot/shallot/di"
)

var draws = flag.Int("draws", 1000, "how many random sets of constructors to compare with dig")

// A value is a text that says which function made it, from which arguments.
type (
	red   string
	green string
	blue  string
)

var colours = []reflect.Type{reflect.TypeFor[red](), reflect.TypeFor[green](), reflect.TypeFor[blue]()}

// key is what a function gives, and another may ask for.
type key struct {
	typ         reflect.Type
	name, group string
}

// draw is one set of functions.
type draw struct {
	*rand.Rand
	gaps, optional   bool // whether functions may need what nothing gives, and go without
	given, decorated []key
	calls            []any
	listing          string
	ran              []string
	failing          string // the function that returns an error, which those named with a ! can
}

func (d *draw) oneIn(n int) bool { return d.IntN(n) == 0 }

func pick[T any](d *draw, from ...T) T { return from[d.IntN(len(from))] }

func (d *draw) key() key {
	k := pick(d, key{}, key{}, key{name: "m"}, key{name: "n"}, key{group: "g"})
	k.typ = pick(d, colours...)
	return k
}

// field returns k as a field of a dig.In or dig.Out. flag is for a group.
func (k key) field(flag string) reflect.StructField {
	switch {
	case k.group != "":
		return reflect.StructField{Type: reflect.SliceOf(k.typ), Tag: reflect.StructTag(`group:"` + k.group + flag + `"`)}
	case k.name != "":
		return reflect.StructField{Type: k.typ, Tag: reflect.StructTag(`name:"` + k.name + `"`)}
	}
	return reflect.StructField{Type: k.typ}
}

// pack puts the fields that have tags, and some others, into structs that embed
// marker. It nests some of those.
func (d *draw) pack(marker reflect.Type, fields []reflect.StructField) (types []reflect.Type) {
	for len(fields) > 0 {
		if fields[0].Tag == "" && !d.oneIn(4) {
			types, fields = append(types, fields[0].Type), fields[1:]
			continue
		}
		object := []reflect.StructField{{Name: marker.Name(), Type: marker, Anonymous: true}}
		n := 1 + d.IntN(len(fields))
		for i, f := range fields[:n] {
			f.Name = fmt.Sprint("F", i)
			object = append(object, f)
		}
		if fields = fields[n:]; d.oneIn(4) {
			fields = slices.Insert(fields, d.IntN(len(fields)+1), reflect.StructField{Type: reflect.StructOf(object)})
		} else {
			types = append(types, reflect.StructOf(object))
		}
	}
	return types
}

// needs draws up to n keys, most of which are given.
func (d *draw) needs(n int) (keys []key) {
	for range n {
		if k := d.key(); k.group != "" && d.oneIn(4) || d.gaps && d.oneIn(6) {
			keys = append(keys, k)
		} else if len(d.given) > 0 {
			keys = append(keys, pick(d, d.given...))
		}
	}
	return keys
}

func (d *draw) function(call string, needs []key, results []reflect.Type) any {
	var fields []reflect.StructField
	for _, k := range needs {
		f := k.field("")
		if k.group != "" && d.oneIn(3) {
			f = k.field(",soft")
		} else if k.group == "" && d.optional && d.oneIn(3) {
			f.Tag += ` optional:"true"`
		}
		fields = append(fields, f)
	}
	name, fallible := fmt.Sprint("f", len(d.calls)), d.oneIn(2)
	if fallible {
		name, results = name+"!", append(results, reflect.TypeFor[error]())
	}
	t := reflect.FuncOf(d.pack(reflect.TypeFor[dig.In](), fields), results, false)
	d.listing += fmt.Sprintln(name, call, t)
	return reflect.MakeFunc(t, func(args []reflect.Value) (values []reflect.Value) {
		d.ran = append(d.ran, name)
		for i, t := range results {
			values = append(values, reflect.New(t).Elem())
			write(values[i], fmt.Sprint(name, ".", i), "("+strings.Join(read(args...), ",")+")")
		}
		if fallible && name == d.failing {
			values[len(values)-1].Set(reflect.ValueOf(errors.ErrUnsupported))
		}
		return values
	}).Interface()
}

// read returns the texts in arguments.
func read(values ...reflect.Value) (texts []string) {
	for _, v := range values {
		switch v.Kind() {
		case reflect.String:
			texts = append(texts, v.String())
		case reflect.Slice:
			members := strings.Fields(strings.Trim(fmt.Sprint(v), "[]"))
			texts = append(texts, "{"+strings.Join(slices.Sorted(slices.Values(members)), ",")+"}") // dig shuffles them
		default:
			for i := 1; i < v.NumField(); i++ {
				texts = append(texts, read(v.Field(i))...)
			}
		}
	}
	return texts
}

// write fills a result with texts that differ.
func write(v reflect.Value, name, args string) {
	switch v.Kind() {
	case reflect.String:
		v.SetString(name + args)
	case reflect.Slice:
		v.Set(reflect.MakeSlice(v.Type(), 2, 2))
		write(v.Index(0), name+"a", args)
		write(v.Index(1), name+"b", "")
	case reflect.Struct:
		for i := 1; i < v.NumField(); i++ {
			write(v.Field(i), fmt.Sprint(name, ".", i), args)
		}
	}
}

// constructor adds one that gives a few keys, which are nearly always new.
func (d *draw) constructor() {
	option := pick(d, key{}, key{}, key{}, key{name: pick(d, "m", "n")}, key{group: "g"})
	flag := pick(d, "", ",flatten")
	var gives []key
	var fields []reflect.StructField
	var results []reflect.Type
	for range 1 + d.IntN(3) {
		k := d.key()
		if option != (key{}) {
			k.name, k.group = option.name, option.group
		}
		if k.group == "" && slices.Contains(slices.Concat(d.given, gives), k) && !d.oneIn(50) {
			continue
		}
		// A name from Register belongs to one registration, and is found by type too
		// unless that has a provider of its own.
		if option.name != "" && (!slices.Contains(d.given, key{typ: k.typ}) || strings.Contains(d.listing, "Register "+option.name)) {
			continue
		}
		f := k.field(flag)
		if k.group != "" && flag == "" {
			f.Type = k.typ
		}
		gives, fields, results = append(gives, k), append(fields, f), append(results, f.Type)
	}
	if gives == nil {
		return
	}
	needs := d.needs(d.IntN(3))
	switch d.given = append(d.given, gives...); {
	case option.name != "":
		d.calls = append(d.calls, withName{option.name, d.function("Register "+option.name, needs, results)})
	case option.group != "":
		d.calls = append(d.calls, inGroup{option.group + flag, d.function("Group "+option.group+flag, needs, results)})
	default:
		d.calls = append(d.calls, d.function("Provide", needs, d.pack(reflect.TypeFor[dig.Out](), fields)))
	}
}

func (d *draw) decorator() {
	var needs []key
	var fields []reflect.StructField
	for _, k := range d.needs(1 + d.IntN(3)) {
		// dig may run a decorator of what nothing gives, where di warns that it is idle.
		if k.group == "" && !slices.Contains(d.given, k) || slices.Contains(d.decorated, k) && !d.oneIn(30) {
			continue
		}
		if d.decorated, fields = append(d.decorated, k), append(fields, k.field("")); !d.oneIn(4) {
			needs = append(needs, k)
		}
	}
	needs = append(d.needs(d.IntN(2)), needs...)
	if d.gaps && d.optional { // dig forgets a decorator that fails under an optional value, where di refuses
		needs = nil
	}
	if fields != nil {
		d.calls = append(d.calls, decorator{d.function("Decorate", needs, d.pack(reflect.TypeFor[dig.Out](), fields))})
	}
}

// run asks both containers for the root, and notes which functions each ran.
func (d *draw) run() (ours, digs outcome) {
	c, theirs, err := register(d.calls)
	if digs.err = err; err == nil {
		digs.err = theirs.Invoke(func(root seen) { digs.root = root })
	}
	digs.ran, d.ran = slices.Sorted(slices.Values(d.ran)), nil
	ours.root, ours.err = di.Resolve[seen](c)
	ours.ran, d.ran = slices.Sorted(slices.Values(d.ran)), nil
	return ours, digs
}

type outcome struct {
	root seen
	ran  []string
	err  error
}

func (o outcome) repeats() bool { return len(slices.Compact(slices.Clone(o.ran))) < len(o.ran) }

func TestRandomConstructorsDoTheSameAsInDig(t *testing.T) {
	count := map[string]int{}
	for seed := range *draws {
		d := &draw{Rand: rand.New(rand.NewPCG(uint64(seed), 0)), gaps: seed%2 == 0, optional: seed%3 > 0}
		for range 1 + d.IntN(7) {
			d.constructor()
		}
		for range d.IntN(4) {
			d.decorator()
		}
		d.calls = append(d.calls, d.function("Provide", d.needs(1+d.IntN(4)), []reflect.Type{reflect.TypeFor[seen]()}))
		ours, digs := d.run()
		about := fmt.Sprintf("seed %d:\n%sdi:  %v\ndig: %v", seed, d.listing, ours, digs)
		require.False(t, ours.repeats(), about)
		switch {
		case ours.err != nil:
			require.Error(t, digs.err, about)
			count[fmt.Sprint("refused, for a cycle: ", strings.Contains(ours.err.Error(), "need each other"))]++
		case dig.IsCycleDetected(digs.err): // dig looks for them in what nothing needs, too
		case digs.repeats(): // dig runs a constructor twice if the decorator of its argument needs it
		default:
			require.Equal(t, digs, ours, about)
			count["built"]++
			if d.failing = pick(d, ours.ran...); strings.HasSuffix(d.failing, "!") && d.oneIn(2) {
				ours, digs = d.run()
				require.ErrorIs(t, digs.err, errors.ErrUnsupported, about)
				require.ErrorIs(t, ours.err, errors.ErrUnsupported, about)
				count["failed"]++
			}
		}
	}
	for what, percent := range map[string]int{"built": 50, "failed": 10, "refused, for a cycle: true": 5, "refused, for a cycle: false": 5} {
		require.Greater(t, 100*count[what], percent**draws, "too few are %s: %v", what, count)
	}
	t.Log(count)
}
