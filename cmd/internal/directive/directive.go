// Package directive parses one //shallot: comment. The grammar:
//
//	controller     [prefix=PATH] [server=NAME] | abstract
//	autocontroller [prefix=PATH] [server=NAME]
//	middleware     NAME [priority=N] [with={YAML map, to the end of the line}]
//	middlewares    NAME[=N]...
//	without        NAME...
//	get, post, put, patch, delete, head, options  [PATH] [name=NAME]
//	route          METHOD[,METHOD]... [PATH] [name=NAME]
//	meta           KEY=VALUE...
//	requires       [PACKAGE.]VARIABLE...
//	component      [NAME]
//	scoped
//	settings       SECTION
//	worker         [NAME]
//	command        NAME
//
// Words are separated by spaces, and a lone // starts a remark. A PATH or VALUE
// that holds a space is written as a Go string.
package directive

import (
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/shallot/shallot/internal/fault"
	"github.com/shallot/shallot/internal/startup/decl"
)

// Kind is what a directive declares.
type Kind int

// The kinds. Layers is both middleware and middlewares, and Mapping is every verb.
const (
	Controller Kind = iota + 1
	AutoController
	Layers
	Without
	Mapping
	Component
	Meta
	Requires
	Settings
	Worker
	Scoped
	Command
)

// Directive is a parsed comment. Only the fields of its Kind are set.
type Directive struct {
	Kind Kind
	Verb string // as written

	Prefix, Server string
	Abstract       bool
	Layers         []Layer
	Names          []string // of Without or Requires, or the one of a Component, Settings, Worker or Command
	Methods        []string
	Path           string
	Pairs          []Pair // of Meta, or what follows the path of a Mapping
}

// Layer is a reference to a middleware.
type Layer struct {
	Name     string
	Priority int
	With     map[string]any // of strings, ints, bools, nil, []any and such maps
}

const marker = "//shallot:"

// Verbs returns the mappings that are named after an HTTP method.
func Verbs() []string { return []string{"get", "post", "put", "patch", "delete", "head", "options"} }

func known() []string {
	return append(Verbs(), "route", "controller", "autocontroller", "middleware", "middlewares", "without", "component", "meta", "requires", "settings", "worker", "scoped", "command")
}

// Parse reads a comment, with its // or /* */. It returns nil and no error for
// an ordinary comment, and an error for one that only resembles a directive.
func Parse(comment string) (*Directive, error) {
	text, ok := strings.CutPrefix(comment, marker)
	if !ok {
		return nil, resemblance(comment)
	}
	if !utf8.ValidString(text) {
		return nil, errors.New("the directive is not valid UTF-8")
	}
	verb, rest := cutWord(text)
	if verb == "" || !strings.HasPrefix(text, verb) {
		return nil, errors.New("a directive's name follows " + marker + " with no space")
	}
	d := &Directive{Verb: verb}
	var err error
	switch {
	case verb == "controller" || verb == "autocontroller":
		err = d.parseController(rest)
	case verb == "middleware":
		err = d.parseMiddleware(rest)
	case verb == "middlewares":
		err = d.parseMiddlewares(rest)
	case verb == "without" || verb == "component":
		err = d.parseNames(rest)
	case verb == "settings" || verb == "worker":
		err = d.parseService(rest)
	case verb == "command":
		if d.Kind, d.Names = Command, words(rest); len(d.Names) != 1 {
			err = errors.New("it takes one name, such as migrate; the function's comment is its summary")
		} else {
			err = decl.CheckCommandName(d.Names[0])
		}
	case verb == "scoped":
		if d.Kind = Scoped; words(rest) != nil {
			err = errors.New("it takes no name, since a scoped value is found by its type; keys go under //shallot:requires")
		}
	case verb == "meta":
		err = d.parseMeta(rest)
	case verb == "requires":
		err = d.parseRequires(rest)
	case verb == "route" || slices.Contains(Verbs(), verb):
		err = d.parseMapping(rest)
	default:
		return nil, fmt.Errorf("unknown directive %q%s", verb, fault.Suggest(verb, known()))
	}
	if err != nil {
		return nil, fmt.Errorf("%s%s: %w", marker, verb, err)
	}
	return d, nil
}

var lookalike = regexp.MustCompile(`^(/*\**)([\s\p{Zs}]*)[@#]?([A-Za-z]+)(\s*[:：.;]+\s*|\s+)([A-Za-z]+)`)

// resemblance tells a mistyped directive from prose about Shallot.
func resemblance(comment string) error {
	for line := range strings.Lines(comment) {
		if line = strings.TrimSpace(line); strings.HasPrefix(comment, "/*") && strings.HasPrefix(line, "//") {
			continue // code that is commented out
		}
		m := lookalike.FindStringSubmatch(line)
		if m == nil {
			continue
		}
		tool, separator, verb := strings.ToLower(m[3]), m[4], strings.ToLower(m[5])
		exact, near := tool == "shallot", fault.Nearest(tool, []string{"shallot"}) != ""
		isVerb, colon := slices.Contains(known(), verb), strings.ContainsAny(separator, ":：")
		unspaced := m[1] == "//" && m[2] == ""
		if exact && separator == ":" || (exact || near) && isVerb && (colon || unspaced) {
			return fmt.Errorf("this is not a directive, so it would be ignored: write %s%s, with no spaces", marker, verb)
		}
	}
	return nil
}

// cutWord returns the first word, or "" at the end or at a remark.
func cutWord(text string) (word, rest string) {
	word = strings.TrimLeftFunc(text, unicode.IsSpace)
	if end := strings.IndexFunc(word, unicode.IsSpace); end >= 0 {
		word, rest = word[:end], strings.TrimLeftFunc(word[end:], unicode.IsSpace)
	}
	if word == "//" {
		return "", ""
	}
	return word, rest
}

func words(text string) (all []string) {
	for word, rest := cutWord(text); word != ""; word, rest = cutWord(rest) {
		all = append(all, word)
	}
	return all
}

func (d *Directive) parseController(text string) (err error) {
	d.Kind = AutoController
	keys := []string{"prefix", "server"}
	if d.Verb == "controller" {
		d.Kind, keys = Controller, append(keys, "abstract")
	}
	var seen []string
	for word, rest := cutWord(text); word != ""; word, rest = cutWord(text) {
		key, value, _ := strings.Cut(word, "=")
		switch {
		case strings.HasPrefix(word, "/"):
			return fmt.Errorf("write prefix=%s", word)
		case !slices.Contains(keys, key):
			return fmt.Errorf("unknown key %q%s", key, fault.Suggest(key, keys))
		case slices.Contains(seen, key):
			return fmt.Errorf("%s is given twice", key)
		case key == "abstract" && word != key:
			return errors.New("abstract takes no value")
		case key == "abstract":
			d.Abstract = true
		case value == "":
			return fmt.Errorf("%s needs a value: write %s=…, with no spaces", key, key)
		case key == "server":
			d.Server, err = name(value)
		default:
			d.Prefix, rest, err = cutPath(text[len("prefix="):])
		}
		if err != nil {
			return err
		}
		seen, text = append(seen, key), rest
	}
	if d.Abstract && len(seen) > 1 {
		return errors.New("an abstract controller has no routes of its own, so it takes no prefix or server")
	}
	return nil
}

// cutPath returns the path that text starts with, or "" if it has no word.
func cutPath(text string) (path, rest string, err error) {
	if path, rest = cutWord(text); path == "" {
		return "", "", nil
	}
	if path[0] == '"' || path[0] == '`' {
		quoted, err := strconv.QuotedPrefix(text)
		if err != nil {
			return "", "", fmt.Errorf("%s is not a valid Go string", text)
		}
		path, _ = strconv.Unquote(quoted) // QuotedPrefix has checked it.
		rest = strings.TrimLeftFunc(text[len(quoted):], unicode.IsSpace)
	}
	if !strings.HasPrefix(path, "/") && !strings.HasPrefix(path, "[/") {
		return "", "", fmt.Errorf("the path %q must start with /", path)
	}
	return path, rest, nil
}

func name(word string) (string, error) {
	if word == "" || strings.ContainsAny(word, "=,\"'`(){}[]") {
		return "", fmt.Errorf("%q is not a name: write names bare, with spaces between them", word)
	}
	return word, nil
}

func priority(text string) (int, error) {
	n, err := strconv.ParseInt(text, 10, 32)
	if err != nil {
		return 0, fmt.Errorf("the priority %q is not a 32-bit integer", text)
	}
	return int(n), nil
}

func (d *Directive) parseMiddleware(text string) (err error) {
	var layer Layer
	first, text := cutWord(text)
	if first == "" || strings.Contains(first, "=") {
		return errors.New("it needs a name first, as in: auth priority=3")
	}
	if layer.Name, err = name(first); err != nil {
		return err
	}
	prioritised := false
	for word, rest := cutWord(text); word != ""; word, rest = cutWord(text) {
		switch key, value, hasValue := strings.Cut(word, "="); {
		case key == "priority" && prioritised:
			err = errors.New("priority is given twice")
		case key == "priority":
			layer.Priority, err = priority(value)
			prioritised = true
		case key == "with" && hasValue:
			layer.With, err = parseWith(text[len("with="):])
			rest = ""
		case hasValue:
			err = fmt.Errorf("unknown key %q%s", key, fault.Suggest(key, []string{"priority", "with"}))
		default:
			err = fmt.Errorf("unexpected %q: write priority=N for a priority, or %smiddlewares for several names", word, marker)
		}
		if err != nil {
			return err
		}
		text = rest
	}
	d.Kind, d.Layers = Layers, []Layer{layer}
	return nil
}

func (d *Directive) parseMiddlewares(text string) (err error) {
	d.Kind = Layers
	for _, word := range words(text) {
		var layer Layer
		key, value, hasValue := strings.Cut(word, "=")
		if hasValue && (key == "priority" || key == "with") {
			return fmt.Errorf("%s= belongs to %smiddleware; here write NAME or NAME=PRIORITY", key, marker)
		}
		if layer.Name, err = name(key); err == nil && hasValue {
			layer.Priority, err = priority(value)
		}
		if err != nil {
			return err
		}
		d.Layers = append(d.Layers, layer)
	}
	if d.Layers == nil {
		return errors.New("it needs at least one name")
	}
	return nil
}

func (d *Directive) parseNames(text string) error {
	d.Kind, d.Names = Without, words(text)
	if d.Verb == "component" {
		d.Kind = Component
	}
	for _, word := range d.Names {
		if _, err := name(word); err != nil {
			return err
		}
	}
	switch {
	case d.Kind == Without && d.Names == nil:
		return errors.New("it needs at least one name")
	case d.Kind == Component && len(d.Names) > 1:
		return errors.New("it takes at most one name")
	}
	return nil
}

// parseService reads settings, with its section, or worker, with an optional name.
func (d *Directive) parseService(text string) error {
	if d.Kind, d.Names = Worker, words(text); d.Verb == "settings" {
		d.Kind = Settings
	}
	switch {
	case d.Kind == Settings && len(d.Names) != 1:
		return errors.New("it takes the name of one section, as in: settings db")
	case len(d.Names) > 1:
		return errors.New("it takes at most one name")
	case len(d.Names) == 1:
		_, err := name(d.Names[0])
		return err
	}
	return nil
}
