package dotenv

import (
	"errors"
	"fmt"
	"regexp"
	"strings"

	compose "github.com/compose-spec/compose-go/v2/dotenv"

	"github.com/shallot/shallot/internal/fault"
	"github.com/shallot/shallot/internal/startup/yamldoc"
)

// Docker Compose's parser reads the values. It is given one statement at a time,
// since its errors quote secrets, and it takes some mistakes for values.

var (
	blank  = regexp.MustCompile(`^\s*(#.*)?$`)
	head   = regexp.MustCompile(`^[ \t]*(?:export[ \t]+)?([A-Za-z_][\w.-]*)[ \t]*(?:=|:[ \t])`)
	escape = regexp.MustCompile(`\\.`)
	// A value, and the rest of its last line.
	quoted   = regexp.MustCompile(`^[ \t]*("(?:[^"\\]|\\[\s\S])*"|'(?:[^'\\]|\\[\s\S])*')(.*)`)
	unquoted = regexp.MustCompile(`^(.*?)([ \t]#.*)?(?m:$)`)
)

// parse calls set for each variable in a file, and reports each line that it can't read.
func parse(path string, data []byte, lookup func(string) (string, bool), set func(name, value string), faults *fault.List) {
	data, line, err := yamldoc.ToUTF8(data)
	if err != nil {
		faults.Addf(fault.Pos{File: path, Line: line}, "%v", err)
		return
	}
	text := strings.NewReplacer("\r\n", "\n", "\r", "\n").Replace(string(data))
	for line = 1; text != "" && !faults.Full(); {
		statement, _, _ := strings.Cut(text, "\n")
		if !blank.MatchString(statement) {
			var name, value string
			if name, value, statement, err = split(text); err == nil {
				value, err = evaluate(name, value, lookup)
			}
			if err != nil {
				faults.Addf(fault.Pos{File: path, Line: line}, "%v", err)
			} else {
				set(name, value)
			}
		}
		line, text = line+1+strings.Count(statement, "\n"), strings.TrimPrefix(text[len(statement):], "\n")
	}
}

// split returns the statement that text starts with, and its name and value as they are written.
func split(text string) (name, value, statement string, err error) {
	start := head.FindStringSubmatch(text)
	if start == nil {
		statement, _, _ = strings.Cut(text, "\n")
		return "", "", statement, errors.New("want NAME=value, or a comment that starts with # (put a value of several lines in quotes)")
	}
	name, rest := start[1], text[len(start[0]):]
	m := unquoted.FindStringSubmatch(rest)
	switch value = strings.TrimSpace(m[1]); {
	case strings.IndexAny(value, "`“”‘’") == 0:
		err = fmt.Errorf(`the value of %s starts with a mark that is no quote here: use " or '`, name)
	case strings.IndexAny(value, `"'`) != 0:
	case !quoted.MatchString(rest):
		return "", "", text, fmt.Errorf("the value of %s has no closing quote", name)
	default:
		if m = quoted.FindStringSubmatch(rest); !blank.MatchString(m[2]) {
			err = fmt.Errorf("the value of %s has text after its closing quote: one is missing, or one inside needs a backslash", name)
		}
		value = m[1]
	}
	return name, value, start[0] + m[0], err
}

func evaluate(name, written string, lookup func(string) (string, bool)) (string, error) {
	// What follows a $ is as likely to be part of a password, so it isn't shown.
	var doubtful bool
	if strings.HasPrefix(written, `"`) {
		doubtful = strings.Contains(escape.ReplaceAllString(written, " "), "$$")
	} else if !strings.HasPrefix(written, "'") {
		doubtful = strings.Contains(written, "$$") || strings.Contains(written, `\$`)
	}
	values, err := compose.UnmarshalWithLookup("VALUE="+written+"\n", func(other string) (string, bool) {
		value, set := lookup(other)
		if !set && !regexp.MustCompile(`\$(\{`+other+`\}|`+other+`\b)`).MatchString(written) {
			return "", false // each mention has a default
		}
		doubtful = doubtful || !set
		return value, true
	})
	if err != nil || doubtful {
		return "", fmt.Errorf("the value of %s has a $ that starts no variable that is set: write ${NAME:-default}, or keep it as it is with single quotes", name)
	}
	if len(values["VALUE"]) > maxSize {
		return "", fmt.Errorf("the value of %s exceeds the limit of 1 MiB once its variables are expanded", name)
	}
	return values["VALUE"], nil
}
