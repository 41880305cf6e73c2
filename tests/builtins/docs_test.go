package builtins_test

import (
	"os"
	"reflect"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/shallot/shallot/internal/fields"
	"github.com/shallot/shallot/internal/inside"
)

func TestTheManualHasEveryBuiltInAndOption(t *testing.T) {
	page, err := os.ReadFile("../../docs/built-ins.md")
	require.NoError(t, err)
	providers := inside.Of(builtins()).Providers()
	require.Greater(t, len(providers), 20)
	for _, p := range providers {
		if p.Name == "" {
			continue
		}
		_, section, found := strings.Cut(string(page), "\n### `"+p.Name+"`\n")
		assert.True(t, found, "a section on %s", p.Name)
		section, _, _ = strings.Cut(section, "\n##")
		if strings.Contains(section, "]("+p.Name+".md)") { // it has a page of its own
			own, err := os.ReadFile("../../docs/" + p.Name + ".md")
			require.NoError(t, err)
			section += string(own)
		}
		options := p.OptionsType()
		if options == nil {
			options = reflect.TypeFor[struct{}]()
		}
		for _, field := range fields.Members(options, fields.YAML) {
			assert.Contains(t, section, "\n| `"+field.Key+"` |", p.Name)
			assert.NotEmpty(t, field.Doc, "%s: %s", p.Name, field.Key)
		}
	}
}
