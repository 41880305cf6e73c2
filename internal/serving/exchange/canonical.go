package exchange

import "net/http"

// Canonical is http.CanonicalHeaderKey, but quicker for a name that is already
// canonical, as nearly all are. It checks eight bytes at a time.
func Canonical(name string) string {
	if len(name) < 9 || misspelt(uint64(name[0]), '-') {
		return http.CanonicalHeaderKey(name)
	}
	for at := 1; ; at = min(at+8, len(name)-8) {
		if misspelt(Word(name[at:]), Word(name[at-1:])) {
			return http.CanonicalHeaderKey(name)
		}
		if at == len(name)-8 {
			return name
		}
	}
}

// misspelt reports whether a byte of chars may be a letter in the wrong case,
// given the bytes that come before each.
func misspelt(chars, before uint64) bool {
	const ones = 0x0101010101010101
	other := before ^ '-'*ones
	notAfterDash := (other&(0x7f*ones) + 0x7f*ones) | other // in each byte's top bit
	letter, lower := chars<<1, chars<<2                     // 0x40 and 0x20, moved there too
	return letter&(lower^notAfterDash)&(0x80*ones) != 0
}

// Word returns the first eight bytes of s, and compiles to one load.
func Word(s string) uint64 {
	_ = s[7]
	return uint64(s[0]) | uint64(s[1])<<8 | uint64(s[2])<<16 | uint64(s[3])<<24 |
		uint64(s[4])<<32 | uint64(s[5])<<40 | uint64(s[6])<<48 | uint64(s[7])<<56
}
