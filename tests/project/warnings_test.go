package project_test

import (
	"fmt"
	"path/filepath"
	"regexp"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/shallot/shallot/internal/fault"
)

func TestTheManualListsEveryWarning(t *testing.T) {
	var topics, listed []string
	for _, topic := range fault.Topics() {
		topics = append(topics, fmt.Sprint(topic.Code, " ", topic.Edition))
	}
	row := regexp.MustCompile("(?m)^\\| `([a-z-]+)` \\| (\\d+) \\| \\S")
	for _, m := range row.FindAllStringSubmatch(read(t, filepath.Join(root, "docs", "proofs.md")), -1) {
		listed = append(listed, m[1]+" "+m[2])
	}
	assert.ElementsMatch(t, slices.Compact(slices.Sorted(slices.Values(topics))), listed)
}
