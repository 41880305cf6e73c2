package yamldoc

import (
	"cmp"
	"encoding"
	"errors"
	"net/url"
	"reflect"
	"regexp"
	"slices"
	"strings"

	"github.com/shallot/shallot/internal/fields"
)

// This file decodes the types that are parsed from one piece of text.

// errUnfit is a parser's error that has nothing to add.
var errUnfit = errors.New("unfit")

// parserOf returns nil if n fills a t by its kind.
func parserOf(t reflect.Type, n *Node) func(v reflect.Value, text string) error {
	switch {
	case fields.IsTime(t) && (n.Kind == Scalar || fields.ReadsText(t)):
		return parseTime
	case fields.ReadsText(t):
		return func(v reflect.Value, text string) error {
			return v.Addr().Interface().(encoding.TextUnmarshaler).UnmarshalText([]byte(text))
		}
	case n.Kind != Scalar:
	case fields.IsURL(t):
		return func(v reflect.Value, text string) error {
			return v.Addr().Interface().(*url.URL).UnmarshalBinary([]byte(text))
		}
	case fields.WrapperOf(t) != nil:
		return func(v reflect.Value, text string) error {
			if fields.ParserOf(t, "")(v, text) != nil {
				return errUnfit
			}
			return nil
		}
	}
	return nil
}

var errTime = errors.New("want a date or a time, such as 2025-01-02 or 2025-01-02T15:04:05Z")

// parseTime also takes YAML's other timestamps, which are in UTC unless they say otherwise.
func parseTime(v reflect.Value, text string) error {
	for _, layout := range []string{"", "2006-01-02", "2006-01-02T15:04:05", "2006-01-02 15:04:05", "2006-01-02 15:04:05Z07:00"} {
		if fields.ParserOf(v.Type(), layout)(v, text) == nil {
			return nil
		}
	}
	return errTime
}

func (d *Decoder) decodeText(n *Node, v reflect.Value, parse func(reflect.Value, string) error) {
	if n.Kind != Scalar {
		d.Want(n, "a single value")
		return
	}
	switch err := parse(v, n.Text); {
	case err == nil:
		if !isNumberOrBool(v) {
			d.warnOfLineEnd(n)
		}
	case errors.Is(err, errSize) || errors.Is(err, errTime):
		d.Want(n, strings.TrimPrefix(err.Error(), "want "))
	case errors.Is(err, errUnfit):
		d.Want(n, "a valid "+v.Type().String())
	default:
		d.reportCause(n, v.Type(), err.Error())
	}
}

// isLeftOut reports whether n is ${VAR:-} that has come out empty, where a t can't be.
func (n *Node) isLeftOut(t reflect.Type) bool {
	if n.Kind != Scalar || n.Text != "" || n.Env == "" || n.expected != "" || UnmarshalsYAML(fields.Pointee(t)) {
		return false
	}
	empty := reflect.New(fields.Pointee(t)).Elem()
	if parse := parserOf(empty.Type(), n); parse != nil {
		return parse(empty, "") != nil || fields.IsURL(empty.Type())
	}
	return isNumberOrBool(empty)
}

// reportCause reports why a t's own method has refused n.
func (d *Decoder) reportCause(n *Node, t reflect.Type, cause string) {
	var values []string
	secret := secretName(d.key)
	n.Find(func(n *Node) bool {
		secret = secret || n.Env != "" || slices.ContainsFunc(n.Keys, func(key *Node) bool { return secretName(key.Text) })
		values = append(values, n.Text)
		return false
	})
	if !secret {
		d.Faults.Addf(n.At, "%s%s", d.prefix(), hideCredentials(cause))
		return
	}
	d.Faults.Addf(n.At, "%s%s: %s", d.prefix(), d.want(n, "a valid "+t.String()), withoutPartsOf(values, cause))
}

var (
	quotation = regexp.MustCompile("\"(?:[^\"\\\\]|\\\\.)*\"|'[^' ]*'|`[^`]*`")
	word      = regexp.MustCompile(`[\pL\pN]+`)
	hiddenRun = regexp.MustCompile(`\x00(?:\S*\x00)?`)
)

// withoutPartsOf hides all in a message that may be any part of values: what it
// quotes of them, and each word that they have too.
func withoutPartsOf(values []string, message string) string {
	const mark, most = "\x00", 300
	slices.SortFunc(values, func(a, b string) int { return cmp.Compare(len(b), len(a)) })
	for _, value := range values {
		message = strings.ReplaceAll(scrub(message, value), Hidden, mark)
	}
	if len(message) > most {
		message = strings.ToValidUTF8(message[:most], "") + "…"
	}
	all := strings.ToLower(strings.Join(values, " "))
	words := word.FindAllString(all, -1)
	message = quotation.ReplaceAllStringFunc(message, func(quoted string) string {
		if inner := strings.ToLower(quoted[1 : len(quoted)-1]); strings.Contains(all, inner) || strings.Contains(inner, `\`) {
			return mark
		}
		return quoted
	})
	message = word.ReplaceAllStringFunc(message, func(w string) string {
		if lower := strings.ToLower(w); slices.Contains(words, lower) || len(w) > 2 && strings.Contains(all, lower) {
			return mark
		}
		return w
	})
	return hiddenRun.ReplaceAllLiteralString(message, Hidden)
}
