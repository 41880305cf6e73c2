package action

import (
	"bytes"
	"encoding/json"
	"strconv"
	"strings"
	"unicode/utf8"
)

// cursor moves through JSON that json.Valid has passed, so it checks nothing.
type cursor struct {
	data    []byte
	at      int
	lengths map[int]int // from survey
}

const (
	maxNesting = 500 // of objects and arrays
	manyItems  = 128
)

// survey returns the length of each long array and object, by the place after its bracket.
// The JSON may be malformed.
func survey(data []byte) (lengths map[int]int, tooDeep bool) {
	if len(data) <= maxNesting || bytes.Count(data, []byte("["))+bytes.Count(data, []byte("{")) <= maxNesting && bytes.Count(data, []byte(",")) < 4*manyItems {
		return nil, false
	}
	type container struct{ start, items int }
	var open []container
	lengths = map[int]int{}
	for i := 0; i < len(data) && len(open) <= maxNesting; i++ {
		switch b, last := data[i], len(open)-1; {
		case b == '"':
			i = stringEnd(data, i)
		case b == '[' || b == '{':
			open = append(open, container{i + 1, 1})
		case last < 0:
		case b == ',':
			open[last].items++
		case b == ']' || b == '}':
			if open[last].items > manyItems {
				lengths[open[last].start] = open[last].items
			}
			open = open[:last]
		}
	}
	return lengths, len(open) > maxNesting
}

// stringEnd returns the place of the quote that closes the one at start.
func stringEnd(data []byte, start int) (end int) {
	for end = start + 1; end < len(data) && data[end] != '"'; end++ {
		if data[end] == '\\' {
			end++
		}
	}
	return end
}

// peek returns the first byte of the next value or closing bracket.
func (c *cursor) peek() byte {
	for {
		switch b := c.data[c.at]; b {
		case ' ', '\t', '\r', '\n', ',', ':':
			c.at++
		default:
			return b
		}
	}
}

// open enters an object or array.
func (c *cursor) open() {
	c.peek()
	c.at++
}

// more reports whether the object or array has another item. If not, it leaves it.
func (c *cursor) more() bool {
	if b := c.peek(); b != '}' && b != ']' {
		return true
	}
	c.at++
	return false
}

// value returns the next value whole.
func (c *cursor) value() []byte {
	c.peek()
	start := c.at
	for depth := 0; ; {
		switch c.peek() {
		case '{', '[':
			depth, c.at = depth+1, c.at+1
		case '}', ']':
			depth, c.at = depth-1, c.at+1
		case '"':
			c.at = stringEnd(c.data, c.at) + 1
		default:
			for c.at < len(c.data) && c.data[c.at] > ' ' && c.data[c.at] != ',' && c.data[c.at] != '}' && c.data[c.at] != ']' {
				c.at++
			}
		}
		if depth == 0 {
			return c.data[start:c.at:c.at]
		}
	}
}

// unquote returns the bytes that a JSON string stands for.
func unquote(quoted []byte) []byte {
	if inner := quoted[1 : len(quoted)-1]; bytes.IndexByte(inner, '\\') < 0 && utf8.Valid(inner) {
		return inner
	}
	var text string
	_ = json.Unmarshal(quoted, &text) // It is valid.
	return []byte(text)
}

// decodeLoose decodes JSON as into any, except that a number whose digits a
// float64 would change becomes a json.Number.
func decodeLoose(data []byte) (value any, err error) {
	if !hasLongNumber(data) {
		err = json.Unmarshal(data, &value)
		return value, err
	}
	decoder := json.NewDecoder(bytes.NewReader(data))
	decoder.UseNumber()
	if err = decoder.Decode(&value); err == nil {
		value = narrowed(value, &err)
	}
	return value, err
}

// hasLongNumber reports whether data may have more digits in a row than every float64 holds.
func hasLongNumber(data []byte) bool {
	run := 0
	for _, b := range data {
		if run++; b != '.' && (b < '0' || b > '9') {
			run = 0
		} else if run > 15 {
			return true
		}
	}
	return false
}

// narrowed sets failure if a number is out of a float64's range.
func narrowed(value any, failure *error) any {
	switch value := value.(type) {
	case []any:
		for i, item := range value {
			value[i] = narrowed(item, failure)
		}
	case map[string]any:
		for key, item := range value {
			value[key] = narrowed(item, failure)
		}
	case json.Number:
		if f, err := value.Float64(); err != nil {
			*failure = err
		} else if holds(f, string(value)) {
			return f
		}
	}
	return value
}

// holds reports whether f is the number that text writes. Any fraction of up to
// 17 digits counts, as that is how other languages print a float64.
func holds(f float64, text string) bool {
	if !strings.ContainsAny(text, ".eE") {
		return strconv.FormatFloat(f, 'f', -1, 64) == text
	}
	mantissa, _, _ := strings.Cut(strings.ToLower(text), "e")
	return len(strings.Trim(strings.Replace(mantissa, ".", "", 1), "-0")) <= 17
}
