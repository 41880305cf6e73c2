package action

import (
	"encoding/hex"
	"mime/multipart"
	"slices"
	"strings"

	"github.com/shallot/shallot/internal/fields"
)

// The limits of a query or form. An index only orders items, so a high one takes no memory.
const (
	maxPairs     = 10000
	tooManyPairs = "it has more than 10000 parameters"
	maxIndex     = maxPairs - 1
	maxDepth     = 8
)

// pair is one key=text of a query or form. As it is handed down to nested
// values, its key loses the part that led there.
type pair struct {
	key, text string
	file      *multipart.FileHeader
	bare      bool // there was no =
	stray     bool // the text had a % that starts no escape
}

func (p pair) isStray() bool { return p.stray }

func strayPercent(m *member) string { return m.Key + " has a % that starts no escape; write it %25" }

// appendPairs reads a query or form as the URL standard does. It reports false if there are too many.
func appendPairs(pairs []pair, encoded string) ([]pair, bool) {
	for encoded != "" {
		var part string
		if part, encoded, _ = strings.Cut(encoded, "&"); part == "" {
			continue
		}
		if len(pairs) == maxPairs {
			return nil, false
		}
		key, text, hasText := strings.Cut(part, "=")
		p := pair{bare: !hasText}
		p.key, _ = unescape(key)
		p.text, p.stray = unescape(text)
		pairs = append(pairs, p)
	}
	return pairs, true
}

func unescape(text string) (_ string, stray bool) {
	if strings.IndexByte(text, '%') < 0 && strings.IndexByte(text, '+') < 0 {
		return text, false
	}
	var plain strings.Builder
	plain.Grow(len(text))
	for i := 0; i < len(text); i++ {
		c := [1]byte{text[i]}
		switch c[0] {
		case '+':
			c[0] = ' '
		case '%':
			if n, _ := hex.Decode(c[:], []byte(text[i+1:min(i+3, len(text))])); n == 1 {
				i += 2
			} else {
				stray = true
			}
		}
		plain.WriteByte(c[0])
	}
	return plain.String(), stray
}

// findLonger notes the fields that take some of the keys under m's name for themselves.
func (m *member) findLonger(others []*member) {
	for _, other := range others {
		if other.Source == m.Source && len(other.Key) > len(m.Key) && strings.HasPrefix(other.Key, m.Key) {
			m.longer = append(m.longer, other.Key)
		}
	}
}

// appendOwn appends those of all that are for m, each without m's name.
func (m *member) appendOwn(own, all []pair) []pair {
	for _, p := range all {
		rest, ok := strings.CutPrefix(p.key, m.Key)
		if ok && rest != "" {
			ok = (rest[0] == '[' || rest[0] == '.' && m.deep) && !slices.ContainsFunc(m.longer, func(name string) bool {
				after, under := strings.CutPrefix(p.key, name)
				return under && (after == "" || after[0] == '[')
			})
		}
		if ok {
			p.key, p.bare = rest, p.bare && m.Source == fields.Query
			own = append(own, p)
		}
	}
	return own
}

// group is the pairs whose keys start with the same [name] or .name.
type group struct {
	name  string
	pairs []pair
}

// groupsOf returns the groups in the order of their first pairs. It reports
// false if a key starts in any other way.
func groupsOf(pairs []pair) (groups []group, ok bool) {
	places := map[string]int{}
	for _, p := range pairs {
		var name string
		if name, p.key, ok = cutName(p.key); !ok {
			return nil, false
		}
		i, seen := places[name]
		if !seen {
			i, places[name], groups = len(groups), len(groups), append(groups, group{name: name})
		}
		groups[i].pairs = append(groups[i].pairs, p)
	}
	return groups, true
}

func cutName(key string) (name, rest string, ok bool) {
	if key, ok = strings.CutPrefix(key, "["); ok {
		name, rest, ok = strings.Cut(key, "]")
		return name, rest, ok && (rest == "" || rest[0] == '[' || rest[0] == '.')
	}
	key, ok = strings.CutPrefix(key, ".")
	if end := strings.IndexAny(key, ".["); end >= 0 {
		return key[:end], key[end:], ok
	}
	return key, "", ok
}
