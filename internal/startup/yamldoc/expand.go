package yamldoc

import (
	"cmp"
	"errors"
	"fmt"
	"os"
	"regexp"
	"strings"
)

var variableName = regexp.MustCompile(`^[A-Za-z_][A-Za-z0-9_]*$`)

// expand replaces ${VAR} and ${VAR:-default} in text, and names the first
// variable that it met. A default applies when VAR is unset or empty, and may
// hold variables itself. $${ is a literal ${.
func expand(text string) (expanded, first string, err error) { return expandNested(text, 0) }

func expandNested(text string, depth int) (expanded, first string, err error) {
	if depth > 8 {
		return "", "", errors.New("${…} defaults exceed the limit of 8 levels")
	}
	var out strings.Builder
	for {
		before, after, found := strings.Cut(text, "${")
		if !found && out.Len() == 0 {
			return text, first, nil
		}
		out.WriteString(before)
		if !found {
			return out.String(), first, nil
		}
		if strings.HasSuffix(before, "$") {
			out.WriteByte('{')
			text = after
			continue
		}
		end := closingBrace(after)
		if end < 0 {
			return "", "", errors.New("${ has no closing } (write $${ for a literal ${)")
		}
		name, fallback, hasDefault := strings.Cut(after[:end], ":-")
		if !variableName.MatchString(name) {
			return "", "", errors.New("a variable is written ${NAME} or ${NAME:-default} (write $${ for a literal ${)")
		}
		value, set := os.LookupEnv(name)
		switch {
		case hasDefault && value == "":
			if value, _, err = expandNested(fallback, depth+1); err != nil {
				return "", "", err
			}
		case !set:
			return "", "", fmt.Errorf("the environment variable %s is not set (set it, or write ${%s:-default})", name, name)
		}
		if out.WriteString(value); out.Len() > MaxBytes {
			return "", "", errors.New("the expanded value exceeds the limit of 16 MiB")
		}
		first, text = cmp.Or(first, name), after[end+1:]
	}
}

func closingBrace(text string) int {
	depth := 0
	for i := range len(text) {
		switch text[i] {
		case '{':
			depth++
		case '}':
			if depth--; depth < 0 {
				return i
			}
		}
	}
	return -1
}
