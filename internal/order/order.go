// Package order has the rule by which layers are ordered, for an App's plan and
// for pipeline.Order alike.
package order

import (
	"cmp"
	"slices"
)

// Layers sorts layers in place, the highest priority first and ties as they are
// given. It then asks keep about each in turn, so that of two duplicates the
// first to run stays, and returns those that are kept.
func Layers[T any](layers []T, priority func(T) int, keep func(*T) bool) []T {
	slices.SortStableFunc(layers, func(a, b T) int { return cmp.Compare(priority(b), priority(a)) })
	kept := layers[:0]
	for i := range layers {
		if keep(&layers[i]) {
			kept = append(kept, layers[i])
		}
	}
	return kept
}
