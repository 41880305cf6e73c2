package pattern

import (
	"slices"
	"strconv"
	"strings"
)

// Specificity is decided at the first segment where two forms differ, by rank.
// Between segments that differ but have the same rank, registration decides.
const (
	rankLiteral = iota
	rankConstrained
	rankParameter
	rankEnded
	rankSpanning
	ranks
)

// step is what a form has at one depth. Equal steps don't differ.
type step struct {
	rank int
	kind kind
	text string
}

func (f *Form) step(depth int) step {
	if depth >= len(f.segments) {
		return step{rank: rankEnded}
	}
	s := f.segments[depth]
	rank := [...]int{rankLiteral, rankConstrained, rankParameter, rankSpanning, rankSpanning}[s.kind]
	return step{rank, s.kind, s.text}
}

// Outline is equal for forms that differ only in their constraints, so that
// registration decides between them.
func (f *Form) Outline() string {
	var outline strings.Builder
	for depth := range f.segments {
		if s := f.step(depth); s.rank == rankLiteral {
			outline.WriteString("/" + s.text)
		} else {
			outline.WriteString("//" + strconv.Itoa(s.rank))
		}
	}
	return outline.String()
}

// Outranks reports whether f is more specific than other, registration aside.
func (f *Form) Outranks(other *Form) bool {
	for depth := range max(len(f.segments), len(other.segments)) {
		if a, b := f.step(depth), other.step(depth); a != b {
			return a.rank < b.rank
		}
	}
	return false
}

// Order returns the indexes of forms, most specific first. forms must be in
// order of registration.
func Order(forms []*Form) []int {
	indexes := make([]int, len(forms))
	for i := range indexes {
		indexes[i] = i
	}
	return orderFrom(forms, indexes, 0)
}

func orderFrom(forms []*Form, indexes []int, depth int) []int {
	if len(indexes) < 2 {
		return indexes
	}
	groups := map[step][]int{}
	for _, i := range indexes {
		s := forms[i].step(depth)
		groups[s] = append(groups[s], i)
	}
	var byRank [ranks][][]int
	for s, group := range groups {
		if s.rank != rankEnded {
			group = orderFrom(forms, group, depth+1)
		}
		byRank[s.rank] = append(byRank[s.rank], group)
	}
	ordered := make([]int, 0, len(indexes))
	for _, tied := range byRank {
		// Each group keeps its own order; between groups the earlier head goes first.
		byHead := func(a, b []int) int { return a[0] - b[0] }
		slices.SortFunc(tied, byHead)
		for len(tied) > 0 {
			group := tied[0]
			if ordered, tied = append(ordered, group[0]), tied[1:]; len(group) > 1 {
				at, _ := slices.BinarySearchFunc(tied, group[1:], byHead)
				tied = slices.Insert(tied, at, group[1:])
			}
		}
	}
	return ordered
}
