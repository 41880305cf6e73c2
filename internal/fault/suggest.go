package fault

import (
	"fmt"
	"slices"
	"strings"
)

// Suggest returns the end of a message about an unknown name: the likely
// spelling, or else the choices if they are few. It starts with a space.
func Suggest(name string, known []string) string {
	if near := Nearest(name, known); near != "" {
		return fmt.Sprintf(" (did you mean %q?)", near)
	}
	if len(known) == 0 || len(known) > 32 {
		return ""
	}
	return " (known: " + strings.Join(slices.Compact(slices.Sorted(slices.Values(known))), ", ") + ")"
}

// Nearest returns the known name that name is most likely a slip for, or "".
func Nearest(name string, known []string) string {
	if len(name) > 200 {
		return ""
	}
	best, bestDistance := "", max(1, len(name)/3)+1
	lower := strings.ToLower(name)
	for _, candidate := range known {
		other := strings.ToLower(candidate)
		d := bestDistance + 1
		switch {
		case candidate == name:
			continue
		case strings.HasSuffix(other, "."+lower):
			d = 1 // a type without its package
		case max(len(other)-len(lower), len(lower)-len(other)) <= bestDistance:
			d = distance(lower, other)
		}
		if d < bestDistance || d == bestDistance && best != "" && candidate < best {
			best, bestDistance = candidate, d
		}
	}
	return best
}

// distance counts insertions, deletions, replacements and swaps of neighbours.
func distance(a, b string) int {
	older, old, row := make([]int, len(b)+1), make([]int, len(b)+1), make([]int, len(b)+1)
	for j := range row {
		row[j] = j
	}
	for i := range len(a) {
		older, old, row = old, row, older
		row[0] = i + 1
		for j := range len(b) {
			replace := old[j]
			if a[i] != b[j] {
				replace++
			}
			row[j+1] = min(replace, old[j+1]+1, row[j]+1)
			if i > 0 && j > 0 && a[i] == b[j-1] && a[i-1] == b[j] {
				row[j+1] = min(row[j+1], older[j-1]+1)
			}
		}
	}
	return row[len(b)]
}
