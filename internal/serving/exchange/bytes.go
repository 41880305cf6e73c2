package exchange

import "unsafe"

// Bytes returns text without a copy, for an io.Writer, which may not change it.
func Bytes(text string) []byte { return unsafe.Slice(unsafe.StringData(text), len(text)) }

// Own turns b, which nothing else may hold, into a string without a copy.
func Own(b []byte) string { return unsafe.String(unsafe.SliceData(b), len(b)) }
