package yamldoc

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"unicode/utf16"
	"unicode/utf8"
)

// ToUTF8 decodes a file as editors save it. On failure it gives the line.
func ToUTF8(data []byte) (text []byte, line int, err error) {
	if order := utf16Order(data); order != nil {
		if len(data)%2 != 0 {
			return nil, 0, errors.New("the file ends in the middle of a UTF-16 character")
		}
		units := make([]uint16, len(data)/2)
		for i := range units {
			units[i] = order.Uint16(data[2*i:])
		}
		data = []byte(string(utf16.Decode(units)))
	}
	data = bytes.TrimSuffix(bytes.TrimLeft(data, "\ufeff"), []byte("\x1a"))
	for i := 0; i < len(data); {
		r, size := utf8.DecodeRune(data[i:])
		if r == utf8.RuneError && size == 1 || r < ' ' && r != '\t' && r != '\n' && r != '\r' {
			return nil, lineAt(data, i), fmt.Errorf("byte 0x%02X is not UTF-8 text: save the file as UTF-8", data[i])
		}
		i += size
	}
	return data, 0, nil
}

// utf16Order detects UTF-16 as YAML does: by its mark, or an ASCII first character.
func utf16Order(data []byte) binary.ByteOrder {
	switch {
	case len(data) < 2:
		return nil
	case data[0] == 0xFF && data[1] == 0xFE, data[0] != 0 && data[1] == 0:
		return binary.LittleEndian
	case data[0] == 0xFE && data[1] == 0xFF, data[0] == 0 && data[1] != 0:
		return binary.BigEndian
	}
	return nil
}

// roughNodeCount estimates the nodes in a document from below. The YAML parser
// can't be stopped part-way and needs about 200 bytes a node, so a file of
// millions of tiny nodes has to be refused before it starts.
func roughNodeCount(data []byte) (count int) {
	blockIndent := -1 // lines indented further belong to a block scalar
	var quote byte
	flow := 0
	for line := range bytes.Lines(data) {
		text := bytes.TrimLeft(line, " ")
		indent := len(line) - len(text)
		if text = bytes.TrimSpace(text); len(text) == 0 || blockIndent >= 0 && indent > blockIndent {
			continue
		}
		blockIndent = -1
		atStart := true // of a value, where a quote or a bracket has its meaning
		for i := 0; i < len(text); i++ {
			c, spaced := text[i], i+1 == len(text) || text[i+1] == ' '
			switch {
			case quote != 0:
				if c == '\\' && quote == '"' {
					i++
				} else if c == quote {
					quote = 0
				}
			case c == ' ':
			case c == '#' && (i == 0 || text[i-1] == ' '):
				i = len(text)
			case atStart && (c == '"' || c == '\''):
				quote = c
			case atStart && flow == 0 && (c == '|' || c == '>'):
				blockIndent, i = indent, len(text)
			case (atStart || flow > 0) && (c == '[' || c == '{'):
				flow++
				if atStart = true; i+1 < len(text) && text[i+1] != ']' && text[i+1] != '}' {
					count++
				}
			case flow > 0 && (c == ']' || c == '}'):
				flow--
			case flow > 0 && c == ',', spaced && (c == ':' || atStart && (c == '-' || c == '?')):
				count++
				atStart = true
			case atStart && (c == '&' || c == '!'):
				for i+1 < len(text) && text[i+1] != ' ' && text[i+1] != ',' {
					i++
				}
			default:
				atStart = false
			}
		}
	}
	return count
}
