package di_test

import (
	"bytes"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/shallot/shallot/di"
)

func TestAConstructorCanResolveOnlyFromAnotherContainer(t *testing.T) {
	c, other := di.New(), di.New()
	other.Provide(new(bytes.Buffer))
	c.Provide(func() (*bytes.Buffer, error) { return di.Resolve[*bytes.Buffer](other) })
	c.Provide(func() (*strings.Builder, error) {
		_, err := di.Resolve[*bytes.Buffer](c)
		return new(strings.Builder), err
	})

	_, err := di.Resolve[*strings.Builder](c)
	require.ErrorContains(t, err, "a constructor can't call di.Resolve on its own container: take *bytes.Buffer as a parameter")
	_, err = di.Resolve[*bytes.Buffer](c)
	require.NoError(t, err)
}
