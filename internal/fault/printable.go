package fault

import (
	"strconv"
	"strings"
	"unicode"
)

// Printable spells out the characters that a terminal would act on or not show.
func Printable(text string) string {
	return SpellOut(text, func(r rune) string { return strings.Trim(strconv.QuoteRune(r), "'") })
}

// PrintableLines is Printable for a message of several lines.
func PrintableLines(text string) string {
	lines := strings.Split(strings.ReplaceAll(text, "\t", "  "), "\n")
	for i, line := range lines {
		lines[i] = Printable(line)
	}
	return strings.Join(lines, "\n")
}

// SpellOut is Printable with another spelling.
func SpellOut(text string, spell func(rune) string) string {
	var out strings.Builder
	for _, r := range text {
		if unicode.IsGraphic(r) {
			out.WriteRune(r)
		} else {
			out.WriteString(spell(r))
		}
	}
	return out.String()
}
