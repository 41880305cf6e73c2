package mutation_test

import (
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strings"
	"testing"
	"unicode"

	"github.com/stretchr/testify/require"
	"gopkg.in/yaml.v3"
)

// The kinds of slip. Only the first two can leave a program that is sound in itself.
const (
	dropped         = "dropped"
	otherValue      = "other value"
	misspelledKey   = "misspelled key or tag"
	misspelledName  = "misspelled name"
	movedWithout    = "moved without"
	noConstructor   = "dropped constructor"
	staleGeneration = "stale generated code"
)

// files holds texts by their names.
type files map[string]string

// mutant is an example with one slip.
type mutant struct {
	kind, what string
	files      files
}

func (f files) with(name, text string) files {
	changed := maps.Clone(f)
	changed[name] = text
	return changed
}

// misspell swaps two letters, or returns "" if text has too few.
func misspell(text string) string {
	for i := 2; i < len(text); i++ {
		if a, b := text[i-1], text[i]; a != b && unicode.IsLetter(rune(text[i-2])) && unicode.IsLetter(rune(a)) && unicode.IsLetter(rune(b)) {
			return text[:i-1] + string(b) + string(a) + text[i+1:]
		}
	}
	return ""
}

// yamlSlips drops each key and item, misspells each key and value, and moves each without.
func yamlSlips(t *testing.T, original files) (all []mutant) {
	for _, name := range slices.Sorted(maps.Keys(original)) {
		var root yaml.Node
		require.NoError(t, yaml.Unmarshal([]byte(original[name]), &root))
		s := &yamlSlipper{emit: func(kind, what string) {
			text, err := yaml.Marshal(&root)
			require.NoError(t, err)
			all = append(all, mutant{kind, name + " " + what, original.with(name, string(text))})
		}}
		s.walk(root.Content[0], strings.TrimSuffix(name, ".yaml"), false)
		s.moveWithouts()
	}
	return all
}

// yamlSlipper changes a document in place, emits it, and changes it back.
type yamlSlipper struct {
	emit   func(kind, what string)
	routes []*yaml.Node
}

var (
	// namePlaces are where a value refers to something, and isn't free text.
	namePlaces = regexp.MustCompile(`(use|handler|require|except|middleware|without|middlewares\.\w+|dependencies\.[\w.]+)(\[\d+\])?$`)
	// freeKeys are maps whose keys are data.
	freeKeys = regexp.MustCompile(`\.tokens$`)
)

func (s *yamlSlipper) walk(n *yaml.Node, place string, isOption bool) {
	switch n.Kind {
	case yaml.ScalarNode:
		if namePlaces.MatchString(place) && !isOption {
			s.respell(n, misspelledName, place)
		} else if !strings.Contains(n.Value, "${") { // which would fall back to an address that isn't the test's
			s.respell(n, otherValue, place)
		}
	case yaml.SequenceNode:
		for i, item := range n.Content {
			at := fmt.Sprintf("%s[%d]", place, i)
			s.drop(n, i, 1, strings.TrimSpace(at+" "+item.Value))
			s.walk(item, at, isOption)
		}
	case yaml.MappingNode:
		for i := 0; i < len(n.Content); i += 2 {
			key, kind := n.Content[i], misspelledKey
			if freeKeys.MatchString(place) {
				kind = otherValue
			}
			if key.Value == "path" {
				s.routes = append(s.routes, n)
			}
			s.respell(key, kind, place)
			s.drop(n, i, 2, place+"."+key.Value)
			s.walk(n.Content[i+1], place+"."+key.Value, isOption || key.Value == "with")
		}
	}
}

func (s *yamlSlipper) respell(n *yaml.Node, kind, place string) {
	right := n.Value
	if n.Value = misspell(right); n.Value != "" {
		s.emit(kind, fmt.Sprintf("%s: %q", place, n.Value))
	}
	n.Value = right
}

func (s *yamlSlipper) drop(n *yaml.Node, at, count int, place string) {
	whole := n.Content
	n.Content = slices.Delete(slices.Clone(whole), at, at+count)
	s.emit(dropped, place)
	n.Content = whole
}

func (s *yamlSlipper) moveWithouts() {
	for _, from := range s.routes {
		i := slices.IndexFunc(from.Content, func(n *yaml.Node) bool { return n.Value == "without" })
		for _, to := range s.routes {
			if i < 0 || to == from {
				continue
			}
			a, b := from.Content, to.Content
			from.Content, to.Content = slices.Delete(slices.Clone(a), i, i+2), slices.Concat(b, a[i:i+2])
			s.emit(movedWithout, fmt.Sprintf("from line %d to line %d", from.Line, to.Line))
			from.Content, to.Content = a, b
		}
	}
}

var (
	directiveLine = regexp.MustCompile(`(?m)^//shallot:(\w+) ?(\S*).*\n`)
	mappingLine   = regexp.MustCompile(`(?m)^//shallot:(get|post|put|patch|delete) .*\n`)
	tagKey        = regexp.MustCompile("[` ](query|path|json|form|default|validate):\"")
	constructor   = regexp.MustCompile(`func (New\w+Controller)\(`)
)

// sourceSlips returns slips in directives, and those in other Go code.
func sourceSlips(original files) (directives, code []mutant) {
	for _, name := range slices.Sorted(maps.Keys(original)) {
		text := original[name]
		put := func(start, end int, instead string) files {
			return original.with(name, text[:start]+instead+text[end:])
		}
		for _, m := range directiveLine.FindAllStringSubmatchIndex(text, -1) {
			line, verb, argument := strings.TrimSpace(text[m[0]:m[1]]), text[m[2]:m[3]], text[m[4]:m[5]]
			if !strings.HasSuffix(verb, "controller") { // gen refuses what that would leave behind
				directives = append(directives, mutant{dropped, line, put(m[0], m[1], "")})
			}
			if argument != "" && (verb == "middleware" || verb == "without" || verb == "component") {
				directives = append(directives, mutant{misspelledName, line, put(m[4], m[5], misspell(argument))})
			}
			if verb == "without" {
				directives = append(directives, moveWithout(put(m[0], m[1], ""), name, m[0], line)...)
			}
		}
		for _, m := range tagKey.FindAllStringSubmatchIndex(text, -1) {
			key := text[m[2]:m[3]]
			code = append(code, mutant{misspelledKey, "the tag " + key, put(m[2], m[3], misspell(key))})
		}
		for _, m := range constructor.FindAllStringSubmatchIndex(text, -1) {
			code = append(code, mutant{noConstructor, "of a controller", put(m[2], m[3], "Unused")})
		}
		for _, call := range []string{"RegisterAnnotations(app)", `core.Use("auth"), `} {
			if i := strings.Index(text, call); i >= 0 && name == "main.go" {
				code = append(code, mutant{dropped, call, put(i, i+len(call), "")})
			}
		}
	}
	return directives, code
}

// moveWithout puts a line that was taken from one place under each other mapping.
func moveWithout(rest files, fromFile string, from int, line string) (all []mutant) {
	for _, name := range slices.Sorted(maps.Keys(rest)) {
		for _, m := range mappingLine.FindAllStringIndex(rest[name], -1) {
			if text := rest[name]; name != fromFile || m[1] != from {
				what := fmt.Sprintf("%s to %s %s", line, name, strings.TrimSpace(text[m[0]:m[1]]))
				all = append(all, mutant{movedWithout, what, rest.with(name, text[:m[1]]+line+"\n"+text[m[1]:])})
			}
		}
	}
	return all
}

// distinct keeps the first of the mutants that are alike, to compile fewer.
func distinct(all []mutant) []mutant {
	seen := map[string]bool{}
	return slices.DeleteFunc(slices.Clone(all), func(m mutant) bool {
		like := m.kind + m.what
		if m.kind == misspelledName || mappingLine.MatchString(m.what+"\n") {
			like = m.kind + strings.Fields(m.what)[0] // the directive, whatever follows it
		}
		repeats := seen[like]
		seen[like] = true
		return repeats
	})
}
