package pattern

import (
	"net/url"
	"path"
	"strings"
)

// Path is a request's path, split before it is decoded.
type Path struct {
	// Text is decoded, but every slash in it separates segments.
	Text string
	// Slash is the character that stands in Text for an encoded slash, if there
	// is one. It is from a private use plane, and not otherwise in the path.
	Slash string
}

// PathOf returns u's path.
func PathOf(u *url.URL) Path {
	if u.Path == "" {
		return Path{Text: "/"}
	}
	// EscapedPath would give up on a RawPath with one unescaped character, and so
	// turn its encoded slashes into real ones.
	if strings.Count(u.RawPath, "/") >= strings.Count(u.Path, "/") || u.RawPath == "" {
		return Path{Text: u.Path}
	}
	if decoded, err := url.PathUnescape(u.RawPath); err != nil || decoded != u.Path {
		return Path{Text: u.Path}
	}
	slash := unusedRune(u.Path)
	text, _ := url.PathUnescape(strings.NewReplacer("%2F", slash, "%2f", slash).Replace(u.RawPath))
	return Path{Text: text, Slash: slash}
}

func unusedRune(text string) string {
	const first = 0xF0000
	used := map[rune]bool{}
	for _, r := range text {
		if r >= first {
			used[r] = true
		}
	}
	r := rune(first)
	for used[r] {
		r++
	}
	return string(r)
}

// Restore turns part of Text into what the client meant by it.
func (p Path) Restore(part string) string {
	if p.Slash == "" {
		return part
	}
	return strings.ReplaceAll(part, p.Slash, "/")
}

// Escaped returns the path as it is written in a URL.
func (p Path) Escaped() string {
	escaped := (&url.URL{Path: p.Text}).EscapedPath()
	if p.Slash == "" {
		return escaped
	}
	return strings.ReplaceAll(escaped, url.PathEscape(p.Slash), "%2F")
}

func isDots(segment string) bool { return segment == "." || segment == ".." }

// IsClean reports whether a path has no dot segment, and no empty one but the last.
func IsClean(text string) bool {
	for at := 0; at < len(text); {
		end := segmentEnd(text, at+1)
		if isDots(text[at+1:end]) || end == at+1 && end < len(text) {
			return false
		}
		at = end
	}
	return true
}

// HasDots reports whether a path has a dot segment.
func HasDots(text string) bool {
	for segment := range strings.SplitSeq(text, "/") {
		if isDots(segment) {
			return true
		}
	}
	return false
}

// Clean removes empty and dot segments, and keeps a final slash as a browser would.
func Clean(text string) string {
	cleaned := path.Clean("/" + text)
	if last := text[strings.LastIndexByte(text, '/')+1:]; cleaned != "/" && (last == "" || isDots(last)) {
		return cleaned + "/"
	}
	return cleaned
}
