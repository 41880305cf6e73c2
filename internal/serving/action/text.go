package action

import (
	"encoding"
	"errors"
	"fmt"
	"math"
	"mime/multipart"
	"reflect"
	"strconv"
	"time"
)

// A setter stores one or more texts in v, or says what is wrong with them in
// words for the client.
type setter func(v reflect.Value, texts []string) (problem string)

// A parser is a setter for exactly one text.
type parser func(v reflect.Value, text string) (problem string)

// setterOf returns nil for a type that text can't fill. An empty text, as a
// form sends for a blank input, counts as absent unless the type is a string.
func setterOf(t reflect.Type) setter {
	list := isList(t)
	if list {
		t = t.Elem()
	}
	parse, takesEmpty := parserOf(t), indirect(t).Kind() == reflect.String
	switch {
	case parse == nil:
		return nil
	case !list:
		return func(v reflect.Value, texts []string) string {
			if len(texts) > 1 {
				return givenTwice
			}
			if texts[0] == "" && !takesEmpty {
				return ""
			}
			return parse(v, texts[0])
		}
	}
	return func(v reflect.Value, texts []string) string {
		items, n := reflect.MakeSlice(v.Type(), len(texts), len(texts)), 0
		for _, text := range texts {
			if text == "" && !takesEmpty {
				continue
			}
			if problem := parse(items.Index(n), text); problem != "" {
				return problem
			}
			n++
		}
		if n > 0 {
			v.Set(items.Slice(0, n))
		}
		return ""
	}
}

const givenTwice = "must be given only once"

func isList(t reflect.Type) bool { return t.Kind() == reflect.Slice && parserOf(t) == nil }

func isUpload(t reflect.Type) bool {
	return t == reflect.TypeFor[*multipart.FileHeader]() || t == reflect.TypeFor[[]*multipart.FileHeader]()
}

func parserOf(t reflect.Type) parser {
	switch zero := reflect.Zero(t); {
	case reflect.PointerTo(t).Implements(reflect.TypeFor[encoding.TextUnmarshaler]()):
		return parseText
	case t == reflect.TypeFor[time.Duration]():
		return parseDuration
	case t.Kind() == reflect.String:
		return func(v reflect.Value, text string) string { v.SetString(text); return "" }
	case t.Kind() == reflect.Slice && t.Elem() == reflect.TypeFor[byte]():
		return func(v reflect.Value, text string) string { v.SetBytes([]byte(text)); return "" }
	case t.Kind() == reflect.Bool:
		return parseBool
	case zero.CanInt():
		return parseInt
	case zero.CanUint():
		return parseUint
	case zero.CanFloat():
		return parseFloat
	case t.Kind() == reflect.Pointer && t.Elem().Kind() != reflect.Pointer:
		if parse := parserOf(t.Elem()); parse != nil {
			return func(v reflect.Value, text string) string {
				v.Set(reflect.New(t.Elem()))
				return parse(v.Elem(), text)
			}
		}
	}
	return nil
}

func parseText(v reflect.Value, text string) string {
	v.SetZero() // so that a type which accumulates doesn't add to its default
	if v.Addr().Interface().(encoding.TextUnmarshaler).UnmarshalText([]byte(text)) != nil {
		return wanted(v.Type())
	}
	return ""
}

func parseDuration(v reflect.Value, text string) string {
	d, err := time.ParseDuration(text)
	if err != nil {
		return "must be a duration, such as 1m30s"
	}
	v.SetInt(int64(d))
	return ""
}

func parseBool(v reflect.Value, text string) string {
	b, err := strconv.ParseBool(text)
	if err != nil && text != "on" && text != "off" { // a checkbox sends "on"
		return wanted(v.Type())
	}
	v.SetBool(b || text == "on")
	return ""
}

func parseInt(v reflect.Value, text string) string {
	n, err := strconv.ParseInt(text, 10, v.Type().Bits())
	v.SetInt(n)
	return integerProblem(v.Type(), err)
}

func parseUint(v reflect.Value, text string) string {
	n, err := strconv.ParseUint(text, 10, v.Type().Bits())
	v.SetUint(n)
	return integerProblem(v.Type(), err)
}

func integerProblem(t reflect.Type, err error) string {
	switch {
	case err == nil:
		return ""
	case !errors.Is(err, strconv.ErrRange):
		return wanted(t)
	case reflect.Zero(t).CanUint():
		return fmt.Sprintf("must be an integer from 0 to %d", uint64(math.MaxUint64)>>(64-t.Bits()))
	}
	highest := int64(math.MaxInt64) >> (64 - t.Bits())
	return fmt.Sprintf("must be an integer from %d to %d", -highest-1, highest)
}

func parseFloat(v reflect.Value, text string) string {
	// NaN passes no comparison, and neither it nor Inf can be sent back as JSON.
	n, err := strconv.ParseFloat(text, v.Type().Bits())
	if err != nil || math.IsNaN(n) || math.IsInf(n, 0) {
		return wanted(v.Type())
	}
	v.SetFloat(n)
	return ""
}

// wanted describes t to a client, who knows nothing of Go's types.
func wanted(t reflect.Type) string {
	t = indirect(t)
	switch zero := reflect.Zero(t); {
	case t == reflect.TypeFor[time.Time]():
		return "must be a time, such as 2006-01-02T15:04:05Z"
	case reflect.PointerTo(t).Implements(reflect.TypeFor[encoding.TextUnmarshaler]()):
	case t.Kind() == reflect.String:
		return "must be a string"
	case t.Kind() == reflect.Bool:
		return "must be true or false"
	case zero.CanInt():
		return "must be an integer"
	case zero.CanUint():
		return "must be an integer, 0 or more"
	case zero.CanFloat():
		return "must be a number"
	case t.Kind() == reflect.Slice || t.Kind() == reflect.Array:
		return "must be an array"
	case t.Kind() == reflect.Struct || t.Kind() == reflect.Map:
		return "must be an object"
	}
	return notValid
}

const notValid = "is not valid"
