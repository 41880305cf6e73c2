package pattern

import (
	"encoding/binary"
	"math/bits"
	"unique"
)

// scan reads the segment that starts at path[start], eight bytes at a time. It
// returns the segment's end, and its first eight bytes as a word padded with zeros.
func scan(path string, start int) (end int, head uint64) {
	const ones, highs, slashes = 0x0101010101010101, 0x8080808080808080, '/' * 0x0101010101010101
	left := len(path) - start
	switch {
	case left >= 8:
		head = word(path[start:])
	case len(path) >= 8:
		head = word(path[len(path)-8:]) >> (8 * uint(8-left))
	default:
		for i := len(path) - 1; i >= start; i-- {
			head = head<<8 | uint64(path[i])
		}
	}
	// The lowest bit of marks is the top bit of the first byte that is a slash.
	if marks := ((head ^ slashes) - ones) &^ (head ^ slashes) & highs; marks != 0 {
		return start + bits.TrailingZeros64(marks)/8, head & ((marks&-marks)>>7 - 1)
	}
	if left <= 8 {
		return len(path), head
	}
	return segmentEnd(path, start+8), head
}

// literals maps a segment to a node's child. It is a hash table with open
// addressing, at most half full, that compares most segments as one word.
type literals struct {
	slots []slot
	count int
}

type slot struct {
	head  uint64
	text  string
	child *node
}

func hash(text string, head uint64) uint64 {
	for ; len(text) >= 16; text = text[8:] {
		head = head*31 + word(text[8:])
	}
	if len(text) > 8 {
		head += word(text[len(text)-8:]) * 31
	}
	return (head ^ head>>29) * 0x9E3779B97F4A7C15 >> 36
}

// get returns the child for a segment, or nil. head is from scan.
func (l *literals) get(text string, head uint64) *node {
	mask := uint64(len(l.slots) - 1)
	for i := hash(text, head); ; i++ {
		s := &l.slots[i&mask]
		if s.child == nil || s.head == head && len(s.text) == len(text) && (len(text) <= 8 || s.text == text) {
			return s.child
		}
	}
}

// child returns the child for a segment, which it makes if need be.
func (l *literals) child(text string) *node {
	_, head := scan(text, 0)
	if l.count > 0 {
		if c := l.get(text, head); c != nil {
			return c
		}
	}
	if l.count++; 2*l.count > len(l.slots) {
		old := l.slots
		l.slots = make([]slot, max(2, 2*len(old)))
		for _, s := range old {
			if s.child != nil {
				l.put(s)
			}
		}
	}
	s := slot{head, unique.Make(text).Value(), new(node)} // equal texts share a cache line
	l.put(s)
	return s.child
}

func (l *literals) put(s slot) {
	mask, i := uint64(len(l.slots)-1), hash(s.text, s.head)
	for l.slots[i&mask].child != nil {
		i++
	}
	l.slots[i&mask] = s
}

// word returns the first eight bytes of s, and compiles to one load.
func word(s string) uint64 { return binary.LittleEndian.Uint64([]byte(s[:8])) }
