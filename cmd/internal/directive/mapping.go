package directive

import (
	"cmp"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"unicode"

	"github.com/shallot/shallot/internal/fault"
	"github.com/shallot/shallot/internal/fields"
	"github.com/shallot/shallot/internal/signature"
)

// Pair is one key=value.
type Pair struct{ Key, Value string }

// pairs reads key=value words. A value that holds a space is written as a Go string.
func pairs(text string) (all []Pair, err error) {
	for word, rest := cutWord(text); word != ""; word, rest = cutWord(text) {
		key, value, _ := strings.Cut(word, "=")
		if _, err := name(key); err != nil || value == "" {
			return nil, fmt.Errorf("unexpected %q: write key=value, and quote a value that holds a space", word)
		}
		if value[0] == '"' || value[0] == '`' {
			text = strings.TrimLeftFunc(text, unicode.IsSpace)[len(key)+1:]
			quoted, err := strconv.QuotedPrefix(text)
			if err != nil {
				return nil, fmt.Errorf("%s is not a valid Go string", text)
			}
			value, _ = strconv.Unquote(quoted) // QuotedPrefix has checked it.
			rest = text[len(quoted):]
		}
		if slices.ContainsFunc(all, func(p Pair) bool { return p.Key == key }) {
			return nil, fmt.Errorf("%s is given twice", key)
		}
		all, text = append(all, Pair{key, value}), rest
	}
	return all, nil
}

func (d *Directive) parseMeta(text string) (err error) {
	d.Kind = Meta
	if d.Pairs, err = pairs(text); err == nil && d.Pairs == nil {
		return errors.New("it needs at least one key=value")
	}
	return err
}

var goName = regexp.MustCompile(`^([\pL_][\pL\pN_]*\.)?[\pL_][\pL\pN_]*$`)

func (d *Directive) parseRequires(text string) error {
	d.Kind, d.Names = Requires, words(text)
	for _, word := range d.Names {
		if !goName.MatchString(word) {
			return fmt.Errorf("%q is not a Go variable: write UserKey or auth.UserKey, with spaces between several", word)
		}
	}
	if d.Names == nil {
		return errors.New("it needs at least one key, as in: UserKey")
	}
	return nil
}

var (
	methodList  = regexp.MustCompile(`^[A-Za-z][A-Za-z_-]*(,[A-Za-z][A-Za-z_-]*)*$`)
	startsAPair = regexp.MustCompile(`^[A-Za-z_]+=`)
	mappingKeys = []string{"name", "status", "max_body"}
)

func (d *Directive) parseMapping(text string) (err error) {
	methods := d.Verb
	if d.Verb == "route" {
		if methods, text = cutWord(text); !methodList.MatchString(methods) {
			return errors.New("it needs methods first, with no spaces, as in: GET,POST /path")
		}
	}
	d.Kind, d.Methods = Mapping, strings.Split(strings.ToUpper(methods), ",")
	if !startsAPair.MatchString(text) {
		if d.Path, text, err = cutPath(text); err != nil {
			return err
		}
	}
	d.Path = cmp.Or(d.Path, "/")
	if extra, _ := cutWord(text); extra != "" && !startsAPair.MatchString(extra) {
		return fmt.Errorf("unexpected %q after the path", extra)
	}
	if d.Pairs, err = pairs(text); err != nil {
		return err
	}
	for _, p := range d.Pairs {
		if !slices.Contains(mappingKeys, p.Key) {
			return fmt.Errorf("unknown key %q%s", p.Key, fault.Suggest(p.Key, mappingKeys))
		}
		if status, _ := strconv.Atoi(p.Value); p.Key == "status" && signature.CheckStatus(status) != nil {
			return fmt.Errorf("status=%s: %w", p.Value, signature.CheckStatus(status))
		}
		if size, ok := fields.ParseSize(p.Value); p.Key == "max_body" && (!ok || size == 0) {
			return fmt.Errorf("max_body=%s: want a size such as 512, 64KiB or 10MB", p.Value)
		}
	}
	return nil
}
