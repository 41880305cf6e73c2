package pipeline_test

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/shallot/shallot/annotations"
	"github.com/shallot/shallot/handler"
)

type Table[Row any] struct{ Pages }

func (*Table[Row]) List(*handler.Request) (handler.Response, error) { return handler.Empty(200), nil }

type Stock struct{ Table[string] }

func TestAMethodValueThatHidesAnnotationsIsReported(t *testing.T) {
	s := newService(t, "")
	annotations.Register(s.app,
		annotations.Controller[Pages](),
		annotations.Controller[Stock](annotations.Middleware("a"), annotations.Embedded("Table", annotations.Middleware("b"))))

	s.Get("/promoted", handler.Func(new(Stock).Index))
	warnings, err := s.app.Check()
	require.NoError(t, err)
	require.Len(t, warnings, 1)
	assert.Contains(t, warnings[0], `write core.Ref("Stock.Index")`)

	s.Get("/generic", handler.Func(new(Stock).List))
	_, err = s.app.Check()
	assert.ErrorContains(t, err, `hides the annotations of a generic controller: write core.Ref("Stock.List")`)
}
