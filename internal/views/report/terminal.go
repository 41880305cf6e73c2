package report

import (
	"bytes"
	"encoding/json"
	"fmt"
	"io"
	"strconv"
	"strings"
	"unicode/utf16"
	"unicode/utf8"

	"github.com/shallot/shallot/internal/fault"
)

// style is the parameters of an ANSI colour sequence.
type style string

const (
	plain  style = ""
	bold   style = "1"
	faint  style = "2"
	red    style = "31"
	green  style = "32"
	yellow style = "33"
	cyan   style = "36"
)

type span struct {
	text  string
	style style
}

type cell []span

func text(s style, value string) cell { return cell{{value, s}} }

func (c cell) width() (n int) {
	for _, s := range c {
		n += utf8.RuneCountInString(fault.Printable(s.text))
	}
	return n
}

// Sheet is text for a terminal. All of it passes through fault.Printable, so nothing
// from a configuration can move the cursor or hide a line.
type Sheet struct {
	blocks [][][]cell // the rows of a block share their columns
}

func (s *Sheet) row(cells ...cell) {
	if len(s.blocks) == 0 {
		s.block()
	}
	s.blocks[len(s.blocks)-1] = append(s.blocks[len(s.blocks)-1], cells)
}

// block starts new columns after an empty line.
func (s *Sheet) block() { s.blocks = append(s.blocks, nil) }

// Print writes the sheet. A row's last cell doesn't widen its column.
func (s *Sheet) Print(w io.Writer, colour bool) error {
	var out bytes.Buffer
	for _, rows := range s.blocks {
		if len(rows) > 0 && out.Len() > 0 {
			out.WriteByte('\n')
		}
		widths := map[int]int{}
		for _, row := range rows {
			for i, c := range row[:len(row)-1] {
				widths[i] = max(widths[i], c.width())
			}
		}
		for _, row := range rows {
			var line strings.Builder
			for i, c := range row {
				c.print(&line, colour)
				if i < len(row)-1 && widths[i] > 0 {
					line.WriteString(strings.Repeat(" ", widths[i]-c.width()+2))
				}
			}
			out.WriteString(strings.TrimRight(line.String(), " ") + "\n")
		}
	}
	_, err := out.WriteTo(w)
	return err
}

func (c cell) print(line *strings.Builder, colour bool) {
	for _, s := range c {
		if colour && s.style != plain && s.text != "" {
			line.WriteString("\x1b[" + string(s.style) + "m" + fault.Printable(s.text) + "\x1b[0m")
		} else {
			line.WriteString(fault.Printable(s.text))
		}
	}
}

// WriteJSON writes v as indented JSON that is safe on a terminal too.
func WriteJSON(w io.Writer, v any) error {
	var data strings.Builder
	encoder := json.NewEncoder(&data)
	encoder.SetEscapeHTML(false)
	encoder.SetIndent("", "  ")
	if err := encoder.Encode(v); err != nil {
		return err
	}
	_, err := io.WriteString(w, fault.SpellOut(data.String(), func(r rune) (escaped string) {
		if r == '\n' {
			return "\n" // between values, since the encoder has escaped those in strings
		}
		for _, unit := range utf16.AppendRune(nil, r) {
			escaped += fmt.Sprintf(`\u%04x`, unit)
		}
		return escaped
	}))
	return err
}

// flow writes a redacted option on one line, much as YAML would.
func flow(value any) string {
	var items []string
	switch v := value.(type) {
	case map[string]any:
		for _, key := range sortedKeys(v) {
			items = append(items, key+": "+flow(v[key]))
		}
		return "{" + strings.Join(items, ", ") + "}"
	case []any:
		for _, item := range v {
			items = append(items, flow(item))
		}
		return "[" + strings.Join(items, ", ") + "]"
	case string:
		if v == "" || strings.ContainsAny(v, " ,") {
			return strconv.Quote(v)
		}
	}
	return fmt.Sprint(value)
}

// shorten keeps a long option, such as a page of text, from burying the rest.
func shorten(text string) string {
	const most = 100
	if runes := []rune(text); len(runes) > most {
		return string(runes[:most-1]) + "…"
	}
	return text
}

// Count words a number of things: 1 route, 2 routes.
func Count(n int, one, many string) string {
	if n == 1 {
		return "1 " + one
	}
	return strconv.Itoa(n) + " " + many
}
