package container

import (
	"context"
	"errors"
	"io"
	"reflect"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.uber.org/dig"

	"github.com/shallot/shallot/internal/fault"
)

func registryOf(constructors ...any) *Registry {
	r := NewRegistry(nil)
	for _, c := range constructors {
		r.Add(new(Provider), c)
	}
	return r
}

type journal []string

func (j *journal) note(what string) error {
	*j = append(*j, what)
	return nil
}

type (
	file   struct{ *journal }
	client struct{ *journal }
	server struct{ *journal }
	both   struct{ *journal }

	promoting      struct{ io.Closer }
	promotingTwice struct{ promoting }
	overriding     struct{ *file }
	generic[T any] struct{ *file }

	root struct{}
)

func (f *file) Close() error                    { return f.note("file") }
func (c client) Close(context.Context) error    { return c.note("client") }
func (s server) Shutdown(context.Context) error { return s.note("server") }
func (b both) Close() error                     { return b.note("both: Close") }
func (b both) Shutdown(context.Context) error   { return b.note("both: Shutdown") }
func (o overriding) Close() error               { return o.note("overriding") }
func (g *generic[T]) Close() error              { return g.note("generic") }

func TestEachValueIsClosedOnce(t *testing.T) {
	j := new(journal)
	newFile, shared := func() *file { return &file{j} }, &file{j}
	type files struct {
		dig.Out
		All []*file `group:"files,flatten"`
	}
	for name, tc := range map[string]struct {
		want         journal
		constructors []any
	}{
		"each kind of method, in reverse": {journal{"both: Close", "server", "client", "file"}, []any{
			func() (*file, client, server, both, root) { return &file{j}, client{j}, server{j}, both{j}, root{} }}},
		"a clean-up stands for Close": {journal{"second", "first"}, []any{
			func() (*file, func(), error) { return &file{j}, func() { _ = j.note("first") }, nil },
			func(f *file) (root, io.Closer, func() error) {
				return root{}, f, func() error { return j.note("second") }
			}}},
		"a nil clean-up":       {journal{"file"}, []any{func() (root, *file, func()) { return root{}, &file{j}, nil }}},
		"a nil value":          {nil, []any{func() (root, *file, io.Closer) { return root{}, nil, nil }}},
		"a value as two types": {journal{"both: Close"}, []any{func() (root, both, io.Closer) { return root{}, both{j}, both{j} }}},
		"a value handed back":  {journal{"both: Close"}, []any{func() both { return both{j} }, func(b both) (root, io.Closer) { return root{}, b }}},
		"a ready value":        {nil, []any{shared, func(*file) (root, io.Closer) { return root{}, shared }}},
		"two calls, one value": {journal{"file"}, []any{func() *file { return shared }, func() io.Closer { return shared }, func(*file, io.Closer) root { return root{} }}},
		"the items of a group": {journal{"file", "file"}, []any{func() (root, files) { return root{}, files{All: []*file{{j}, {j}}} }}},
		"a promoted Close": {journal{"file"}, []any{newFile, func(f *file) (root, *promoting, promotingTwice) {
			return root{}, &promoting{f}, promotingTwice{promoting{f}}
		}}},
		"a wrapper's own Close":   {journal{"generic", "overriding", "file"}, []any{newFile, func(f *file) (root, *overriding, *generic[int]) { return root{}, &overriding{f}, &generic[int]{f} }}},
		"what only a wrapper has": {journal{"file"}, []any{func() (root, promoting) { return root{}, promoting{&file{j}} }}},
	} {
		t.Run(name, func(t *testing.T) {
			*j = nil
			r := registryOf(tc.constructors...)
			_, err := r.Resolve(fault.Pos{}, reflect.TypeFor[root]())
			require.NoError(t, err)
			assert.Empty(t, *j)
			require.NoError(t, r.Close(t.Context()))
			require.NoError(t, r.Close(t.Context()))
			assert.Equal(t, tc.want, *j)
		})
	}
}

func TestAFailingCleanUpKeepsNoOtherFromRunning(t *testing.T) {
	j, full := new(journal), errors.New("disk full")
	r := registryOf(
		func() *file { return &file{j} },
		func(*file) (int, func() error) { return 1, func() error { return full } },
		func(int) (root, func()) { return root{}, func() { panic("oops") } })
	_, err := r.Resolve(fault.Pos{}, reflect.TypeFor[root]())
	require.NoError(t, err)
	err = r.Close(t.Context())
	require.ErrorIs(t, err, full)
	assert.EqualError(t, err, "closing \"container.root\": Close panicked: oops\nclosing \"int\": disk full")
	assert.Equal(t, journal{"file"}, *j)
}
