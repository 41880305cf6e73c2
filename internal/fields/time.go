package fields

import (
	"cmp"
	"fmt"
	"net/http"
	"reflect"
	"regexp"
	"strconv"
	"strings"
	"sync"
	"time"
)

// ParseLayout reads a layout tag, which may name one of package time, as DateOnly does.
func ParseLayout(layout string) (string, error) {
	switch layout {
	case "", "unix", "unixmilli":
		return layout, nil
	case "DateOnly":
		return time.DateOnly, nil
	case "DateTime":
		return time.DateTime, nil
	case "TimeOnly":
		return time.TimeOnly, nil
	case "RFC3339":
		return time.RFC3339, nil
	case "RFC1123":
		return time.RFC1123, nil
	}
	sample := time.Date(2031, 11, 28, 9, 47, 36, 0, time.UTC).Format(layout)
	if _, err := time.Parse(layout, sample); err != nil || sample == layout || strings.Contains(layout, "RFC") {
		return "", fmt.Errorf(`the layout %q has no effect: write Go's reference time, as in "02/01/2006 15:04", or "unix" or "unixmilli"`, layout)
	}
	return layout, nil
}

// FormatTime writes t in a layout from ParseLayout.
func FormatTime(t time.Time, layout string) string {
	switch layout {
	case "unix":
		return strconv.FormatInt(t.Unix(), 10)
	case "unixmilli":
		return strconv.FormatInt(t.UnixMilli(), 10)
	}
	return t.Format(layout)
}

func wantedTime(layout string) *Violation {
	return Unreadable("time", FormatTime(time.Date(2006, 1, 2, 15, 4, 5, 0, time.UTC), cmp.Or(layout, time.RFC3339)))
}

func timeParser(layout string) Parser {
	return func(v reflect.Value, text string) *Violation {
		t, err := parseTime(layout, text)
		if err != nil || t.Year() < 0 || t.Year() > 9999 { // JSON couldn't send such a year back
			return wantedTime(layout)
		}
		if exact, ok := v.Addr().Interface().(*time.Time); ok {
			*exact = t
		} else {
			v.Set(reflect.ValueOf(t).Convert(v.Type()))
		}
		return nil
	}
}

func parseTime(layout, text string) (time.Time, error) {
	switch layout {
	case "":
		return parseUsualTime(text)
	case "unix":
		n, err := strconv.ParseInt(text, 10, 48)
		return time.Unix(n, 0).UTC(), err
	case "unixmilli":
		n, err := strconv.ParseInt(text, 10, 64)
		return time.UnixMilli(n).UTC(), err
	}
	t, err := time.Parse(layout, text)
	if i := strings.LastIndexByte(text, ' '); err != nil && i >= 0 && strings.Contains(layout, "07") {
		return time.Parse(layout, text[:i]+"+"+text[i+1:]) // an offset's unescaped +
	}
	return t, err
}

// usualTime matches a date, a time and an offset, whose + a query may have made a space.
var usualTime = sync.OnceValue(func() *regexp.Regexp {
	return regexp.MustCompile(`^(\d{4}-\d\d-\d\d)[Tt ](\d\d:\d\d)(:\d\d(?:[.,]\d+)?)?(?:[Zz]| UTC| ?([-+ ])(\d\d)(?::?(\d\d))?)?$`)
})

// parseUsualTime reads RFC 3339, and what HTML's date inputs, SQL and HTTP write.
// A time with no offset is in UTC.
func parseUsualTime(text string) (time.Time, error) {
	for _, layout := range []string{time.RFC3339, time.DateOnly, "2006-01"} {
		if t, err := time.Parse(layout, text); err == nil {
			return t, nil
		}
	}
	if m := usualTime().FindStringSubmatch(text); m != nil {
		offset := "Z"
		if m[4] != "" {
			offset = strings.Replace(m[4], " ", "+", 1) + m[5] + ":" + cmp.Or(m[6], "00")
		}
		return time.Parse(time.RFC3339, m[1]+"T"+m[2]+cmp.Or(m[3], ":00")+offset)
	}
	if t, ok := parseWeek(text); ok {
		return t, nil
	}
	return http.ParseTime(text)
}

// parseWeek returns the Monday of a week written 2025-W10.
func parseWeek(text string) (time.Time, bool) {
	before, after, _ := strings.Cut(text, "-W")
	year, _ := strconv.Atoi(before)
	week, _ := strconv.Atoi(after)
	t := time.Date(year, 1, 4, 0, 0, 0, 0, time.UTC) // always in week 1
	t = t.AddDate(0, 0, 7*(week-1)-(int(t.Weekday())+6)%7)
	year, week = t.ISOWeek()
	return t, text == fmt.Sprintf("%04d-W%02d", year, week)
}
