package compat_test

import (
	"encoding/json"
	"fmt"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// losses lists where the JSON text now differs from released, other than by more keys.
func losses(t *testing.T, released, now string) []string {
	t.Helper()
	var before, after any
	require.NoError(t, json.Unmarshal([]byte(released), &before))
	require.NoError(t, json.Unmarshal([]byte(now), &after), now)
	return compare("$", before, after)
}

func compare(path string, before, after any) (lost []string) {
	switch before := before.(type) {
	case map[string]any:
		if after, ok := after.(map[string]any); ok {
			for key, value := range before {
				lost = append(lost, compare(path+"."+key, value, after[key])...)
			}
			return lost
		}
	case []any:
		if after, ok := after.([]any); ok && len(after) == len(before) {
			for i, item := range before {
				lost = append(lost, compare(fmt.Sprintf("%s[%d]", path, i), item, after[i])...)
			}
			return lost
		}
	default:
		if before == after {
			return nil
		}
	}
	return []string{fmt.Sprintf("%s was %v, and is %v", path, before, after)}
}

func TestJSONMayGainKeysAndNothingElse(t *testing.T) {
	const released = `{"a": [{"b": 1}], "c": {}}`
	assert.Empty(t, losses(t, released, `{"a": [{"b": 1, "new": 2}], "c": {"new": 3}}`))
	for _, now := range []string{
		`{"a": [{}], "c": {}}`, `{"a": [{"b": "1"}], "c": {}}`, `{"a": [{"b": 1}, {"b": 1}], "c": {}}`, `{"a": [{"b": 1}], "c": null}`,
	} {
		assert.Len(t, losses(t, released, now), 1, now)
	}
}
