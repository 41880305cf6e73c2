package builtins_test

import (
	"os"
	"reflect"
	"regexp"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/shallot/shallot/internal/fault"
	"github.com/shallot/shallot/internal/fields"
	"github.com/shallot/shallot/internal/inside"
	"github.com/shallot/shallot/internal/startup/yamldoc"
	"github.com/shallot/shallot/pipeline"
)

// Where the manual gives a default as a value, so does the option's doc tag.
func TestTheDocumentedDefaultsAreThoseThatAreFilledIn(t *testing.T) {
	page, err := os.ReadFile("../../docs/built-ins.md")
	require.NoError(t, err)
	checked := 0
	for _, p := range inside.Of(builtins()).Providers() {
		if p.OptionsType() == nil {
			continue
		}
		filled := reflect.New(p.OptionsType())
		if o, ok := filled.Interface().(pipeline.Defaulter); ok {
			o.FillDefaults()
		}
		_, section, _ := strings.Cut(string(page), "\n### `"+p.Name+"`\n")
		section, _, _ = strings.Cut(section, "\n##")
		if own, err := os.ReadFile("../../docs/" + p.Name + ".md"); err == nil {
			section += string(own)
		}
		for _, f := range fields.Members(p.OptionsType(), fields.YAML) {
			row := regexp.MustCompile("\n\\| `" + f.Key + "` \\| `([^`]*)` \\|").FindStringSubmatch(section)
			if row == nil {
				continue
			}
			var faults fault.List
			documented, actual := reflect.New(f.Type), filled.Elem().FieldByIndex(f.Index)
			(&yamldoc.Decoder{Faults: &faults}).Decode((&yamldoc.Parser{Faults: &faults}).Parse("", "", []byte(row[1])), documented.Interface())
			assert.Equal(t, documented.Elem().Interface(), actual.Interface(), "%s: %s", p.Name, f.Key)
			if !actual.IsZero() {
				for item := range strings.SplitSeq(strings.Trim(row[1], "[]"), ", ") {
					assert.Contains(t, f.Tag.Get("doc"), item, "%s: %s", p.Name, f.Key)
				}
				checked++
			}
		}
	}
	assert.Greater(t, checked, 25)
}
