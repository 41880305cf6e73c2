package di_test

import (
	"errors"
	"fmt"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.uber.org/dig"

	"github.com/shallot/shallot/di"
)

type (
	conn   struct{ name string }
	cache  struct{ name string }
	users  struct{ name string }
	routes []string
	// seen is what the last constructor of a case was given.
	seen string
)

func see(values ...any) seen { return seen(fmt.Sprintf("%v", values)) }

func (c *conn) String() string { return c.name }

func (c *cache) String() string { return c.name }

func (u *users) String() string { return u.name }

func newConn() *conn { return &conn{"conn"} }

// These stand for the calls that the two containers spell differently.
type (
	withName struct {
		name string
		fn   any
	}
	inGroup   withName
	decorator struct{ fn any }
)

type bothConns struct {
	dig.Out
	RW    *conn  `name:"rw"`
	RO    *conn  `name:"ro"`
	Cache *cache `name:"ro"`
}

func newBothConns() bothConns {
	return bothConns{RW: &conn{"rw"}, RO: &conn{"ro"}, Cache: &cache{"ro cache"}}
}

type oneRoute struct {
	dig.Out
	Route string `group:"routes"`
}

type allRoutes struct {
	dig.In
	Routes routes `group:"routes"`
}

func seeRoutes(in allRoutes) seen { return see(slices.Sorted(slices.Values(in.Routes))) } // dig shuffles them

type softRoutes struct {
	dig.In
	Routes routes `group:"routes,soft"`
}

type newRoutes struct {
	dig.Out
	Routes routes `group:"routes"`
}

type namedConn struct {
	dig.In
	A *conn `name:"a"`
}

type maybeConn struct {
	dig.In
	Conn *conn `optional:"true"`
}

// Base is embedded in a parameter object, which dig allows only if it is exported.
type Base struct {
	dig.In
	Conn *conn
}

var sameInBoth = map[string]struct {
	want  seen
	calls []any
}{
	"parameters, in any order of registration": {"[conn]", []any{func(c *conn) (seen, error) { return see(c), nil }, newConn}},
	"one instance for all": {"[true]", []any{newConn, func(c *conn) []*conn { return []*conn{c} },
		func(c *conn, again []*conn) seen { return see(c == again[0]) }}},
	"several results of one call": {"[1 1]", []any{
		func() *int { return new(0) },
		func(n *int) (*conn, *cache, error) { *n++; return &conn{fmt.Sprint(*n)}, &cache{fmt.Sprint(*n)}, nil },
		func(a *conn, b *cache) seen { return see(a, b) }}},
	"an error that isn't last": {"[conn]", []any{
		func() (error, *conn) { return nil, newConn() }, //nolint:staticcheck // dig allows it.
		func(c *conn) seen { return see(c) }}},
	"a variadic parameter": {"[conn []]", []any{newConn, func() []int { return []int{1} }, func(c *conn, more ...int) seen { return see(c, more) }}},
	"a nil result":         {"[true]", []any{func() *conn { return nil }, func(c *conn) seen { return see(c == nil) }}},
	"a function as the result": {"[func]", []any{func() func() error { return func() error { return errors.New("func") } },
		func(fn func() error) seen { return see(fn()) }}},
	"parameter objects, nested and beside a parameter": {"[conn conn cache 0]", []any{newConn, func() *cache { return &cache{"cache"} },
		func(in struct {
			Base
			Inner struct {
				dig.In `ignore-unexported:"true"`
				Conn   *conn
				own    int
			}
		}, c *cache) seen {
			return see(in.Conn, in.Inner.Conn, c, in.Inner.own)
		}}},
	"result objects, nested and beside a result": {"[conn ro users]", []any{
		func() (out struct {
			dig.Out
			Conn  *conn
			Named bothConns
		}, u *users) {
			out.Conn, out.Named = newConn(), newBothConns()
			return out, &users{"users"}
		},
		func(in struct {
			dig.In
			Conn *conn
			RO   *conn `name:"ro"`
		}, u *users) seen {
			return see(in.Conn, in.RO, u)
		}}},
	"optional: there, absent, lacking in turn, and only named": {"[conn <nil> <nil> <nil> <nil>]", []any{newConn, newBothConns, func(int) *users { return new(users) },
		func(in struct {
			dig.In
			Conn    *conn  `optional:"true"`
			Cache   *cache `optional:"true"`
			Users   *users `optional:"true"`
			Other   *conn  `name:"other" optional:"true"`
			NoUsers *users `name:"ro" optional:"true"`
		}) seen {
			return see(in.Conn, in.Cache, in.Users, in.Other, in.NoUsers)
		}}},
	"names from tags, one for each type": {"[rw ro ro cache]", []any{newBothConns,
		func(in struct {
			dig.In
			RW    *conn  `name:"rw"`
			RO    *conn  `name:"ro" optional:"true"`
			Cache *cache `name:"ro"`
		}) seen {
			return see(in.RW, in.RO, in.Cache)
		}}},
	"a name for all results": {"[conn over conn a]", []any{newConn,
		withName{"a", func(c *conn) (*conn, *cache) { return &conn{"over " + c.name}, &cache{"a"} }},
		func(c *conn, in struct {
			dig.In
			Conn  *conn  `name:"a"`
			Cache *cache `name:"a"`
		}) seen {
			return see(c, in.Conn, in.Cache)
		}}},
	"an empty group": {"[[]]", []any{seeRoutes}},
	"a group, with flatten and members of another type": {"[[a b c d e]]", []any{seeRoutes,
		func() oneRoute { return oneRoute{Route: "a"} },
		inGroup{"routes", func() string { return "b" }},
		inGroup{"routes,flatten", func() []string { return []string{"c"} }},
		func() (out struct {
			dig.Out
			Flat  []string `group:"routes,flatten"`
			Whole []string `group:"routes"`
		}) {
			out.Flat, out.Whole = []string{"d", "e"}, []string{"x"}
			return out
		}}},
	"a soft group has what was needed anyway": {"[[with conn]]", []any{
		func() oneRoute { panic("nothing needs this") },
		func() (oneRoute, *conn) { return oneRoute{Route: "with conn"}, newConn() },
		func(in struct {
			dig.In
			Routes []string `group:"routes,soft"`
			Conn   *conn
		}) seen {
			return see(in.Routes)
		}}},
	"a decorator of two types, with a dependency that takes one": {"[conn+users of conn cache+ users of conn]", []any{newConn,
		func() *cache { return &cache{"cache"} },
		func(c *conn) *users { return &users{"users of " + c.name} },
		decorator{func(c *conn, k *cache, u *users) (*conn, *cache, error) {
			return &conn{c.name + "+" + u.name}, &cache{k.name + "+"}, nil
		}},
		func(c *conn, k *cache, u *users) seen { return see(c, k, u) }}},
	"a decorator that replaces": {"[new]", []any{func() *conn { panic("nothing needs this") },
		decorator{func() *conn { return &conn{"new"} }}, func(c *conn) seen { return see(c) }}},
	"a decorator that replaces what lacks a dependency": {"[new]", []any{func(int) *conn { return nil },
		decorator{func() *conn { return &conn{"new"} }}, func(c *conn) seen { return see(c) }}},
	"a decorator that goes without what it wraps": {"[over <nil>]", []any{func(int) *conn { return nil },
		decorator{func(in maybeConn) *conn { return &conn{fmt.Sprint("over ", in.Conn)} }}, func(c *conn) seen { return see(c) }}},
	"decorators that need each other's types run once": {"[conn+cache+conn cache+conn]", []any{newConn,
		func() *cache { return &cache{"cache"} },
		decorator{func(c *conn, k *cache) *conn { return &conn{c.name + "+" + k.name} }},
		decorator{func(k *cache, c *conn) *cache { return &cache{k.name + "+" + c.name} }},
		func(c *conn, k *cache) seen { return see(c, k) }}},
	"a soft group lacks what was replaced": {"[[]]", []any{func() (oneRoute, *conn) { panic("nothing needs this") },
		decorator{newConn}, func(_ *conn, in softRoutes) seen { return see(in.Routes) }}},
	"a soft group lacks what only an absent optional needed": {"[[]]", []any{
		func() (oneRoute, *cache) { panic("nothing needs this") }, func(*cache, int) *conn { return nil },
		func(_ maybeConn, in softRoutes) seen { return see(in.Routes) }}},
	"optional, lacking a name that only another type has": {"[<nil>]", []any{func(namedConn) *conn { return newConn() },
		withName{"a", func(*conn) *users { return nil }}, func(in maybeConn) seen { return see(in.Conn) }}},
	"a decorator of a name": {"[conn ro+ rw]", []any{newConn, newBothConns,
		decorator{func(in struct {
			dig.In
			RO *conn `name:"ro"`
		}) (out struct {
			dig.Out
			RO *conn `name:"ro"`
		}) {
			out.RO = &conn{in.RO.name + "+"}
			return out
		}},
		func(in struct {
			Base
			RO *conn `name:"ro"`
			RW *conn `name:"rw"`
		}) seen {
			return see(in.Conn, in.RO, in.RW)
		}}},
	"a decorator of a group": {"[[a z]]", []any{seeRoutes, func() oneRoute { return oneRoute{Route: "a"} },
		decorator{func(in allRoutes) (out struct {
			dig.Out
			Routes routes `group:"routes"`
		}) {
			out.Routes = slices.Concat(in.Routes, routes{"z"})
			return out
		}}}},
}

func register(calls []any) (ours *di.Container, theirs *dig.Container, refused error) {
	ours, theirs = di.New(), dig.New()
	for _, call := range calls {
		var err error
		switch call := call.(type) {
		case withName:
			ours.Register(call.name, call.fn)
			err = theirs.Provide(call.fn, dig.Name(call.name))
		case inGroup:
			ours.Provide(call.fn, di.Group(call.name))
			err = theirs.Provide(call.fn, dig.Group(call.name))
		case decorator:
			ours.Decorate(call.fn)
			err = theirs.Decorate(call.fn)
		default:
			ours.Provide(call)
			err = theirs.Provide(call)
		}
		refused = errors.Join(refused, err)
	}
	return ours, theirs, refused
}

func TestConstructorsGiveTheSameValuesAsInDig(t *testing.T) {
	for name, tc := range sameInBoth {
		t.Run(name, func(t *testing.T) {
			ours, theirs, err := register(tc.calls)
			require.NoError(t, err)
			require.NoError(t, theirs.Invoke(func(got seen) { assert.Equal(t, tc.want, got, "dig") }))
			got, err := di.Resolve[seen](ours)
			require.NoError(t, err)
			assert.Equal(t, tc.want, got)
		})
	}
}

func TestWhatDigRefusesIsRefusedWithItsPlace(t *testing.T) {
	wrap := decorator{func(c *conn) *conn { return c }}
	for want, calls := range map[string][]any{
		"use a value instead": {func(*Base) seen { return "" }},
		`did you mean to export "conn"`: {func(struct {
			dig.In
			conn *conn
		}) seen {
			return ""
		}},
		"value groups may be consumed as slices only": {func(struct {
			dig.In
			Route string `group:"routes"`
		}) seen {
			return ""
		}},
		"flatten can be applied to slices only":                     {inGroup{"routes,flatten", newConn}},
		"*di_test.conn is already decorated at ":                    {newConn, wrap, wrap},
		`the group "routes" of string is already decorated at `:     {decorator{func() (_, _ newRoutes) { return }}},
		"the decorator of *di_test.conn needs bool":                 {newConn, decorator{func(bool) *conn { return nil }}, func(maybeConn) seen { return "" }},
		`a decorator returns the whole group "routes"`:              {decorator{func() oneRoute { return oneRoute{} }}},
		`"rw" is already registered at `:                            {newBothConns, newBothConns},
		`needs *di_test.conn, which nothing provides (one is named`: {newBothConns, func(*conn) seen { return "" }},
		`(one is in the group "conns", and only there)`:             {inGroup{"conns", newConn}, func(*conn) seen { return "" }},
		`the decorator of *di_test.conn needs int`:                  {newConn, decorator{func(int) *conn { return nil }}, func(*conn) seen { return "" }},
		"need each other: di_test.seen → string → di_test.seen":     {seeRoutes, func(seen) oneRoute { return oneRoute{} }},
		`the decorator of *di_test.conn needs int, which`: {withName{"a", newConn}, func(namedConn) seen { return "" },
			decorator{func(namedConn, *conn, int) (_ *conn, out struct {
				dig.Out
				A *conn `name:"a"`
			}) {
				return nil, out
			}}},
		`needs the *di_test.conn named "or", which nothing provides (did you mean "ro"?)`: {newBothConns, func(struct {
			dig.In
			Conn *conn `name:"or"`
		}) seen {
			return ""
		}},
	} {
		ours, theirs, err := register(calls)
		require.Error(t, errors.Join(err, theirs.Invoke(func(seen) {})), want)
		_, err = di.Resolve[seen](ours)
		assert.ErrorContains(t, err, want)
		assert.Regexp(t, `^dig_test\.go:\d+: `, err, want)
	}
}
