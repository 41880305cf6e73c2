package fault

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"
	"strings"
)

// Fault is one mistake.
type Fault struct {
	At      Pos
	Message string
}

func (f Fault) String() string {
	switch {
	case f.At.File == "":
		return f.Message
	case f.At.Col > 0:
		return f.At.String() + ":" + strconv.Itoa(f.At.Col) + ": " + f.Message
	}
	return f.At.String() + ": " + f.Message
}

// maxFaults keeps a generated file full of mistakes from being slow to refuse.
const maxFaults = 200

// List is a set of faults, and of warnings. The zero value is empty and ready.
type List struct {
	faults []Fault
	added  int
	more   bool

	warnings []Fault
	warned   map[Fault]bool
}

// Warnf adds a warning, unless the list has it: something that works, but is
// unlikely to be what was meant. The message should end with the fix. Strict
// mode refuses a plan that has any.
func (l *List) Warnf(at Pos, format string, args ...any) {
	if l.warned == nil {
		l.warned = map[Fault]bool{}
	}
	if f := (Fault{at, fmt.Sprintf(format, args...)}); !l.warned[f] {
		l.warnings, l.warned[f] = append(l.warnings, f), true
	}
}

// Warnings returns the warnings in order of file and line.
func (l *List) Warnings() []Fault { return sorted(l.warnings) }

// Addf adds a fault, unless the list has it.
func (l *List) Addf(at Pos, format string, args ...any) {
	l.added++
	if l.Full() {
		l.more = true
		return
	}
	if f := (Fault{at, fmt.Sprintf(format, args...)}); !slices.Contains(l.faults, f) {
		l.faults = append(l.faults, f)
	}
}

// Merge adds the faults and warnings of other.
func (l *List) Merge(other *List) {
	for _, f := range other.faults {
		l.Addf(f.At, "%s", f.Message)
	}
	for _, f := range other.warnings {
		l.Warnf(f.At, "%s", f.Message)
	}
	l.more = l.more || other.more
}

// Added counts the calls of Addf, so that a caller can tell whether a step failed.
func (l *List) Added() int { return l.added }

// Full reports whether further faults will only be counted.
func (l *List) Full() bool { return len(l.faults) >= maxFaults }

func sorted(faults []Fault) []Fault {
	return slices.SortedStableFunc(slices.Values(faults), func(a, b Fault) int {
		return cmp.Or(cmp.Compare(a.At.File, b.At.File), cmp.Compare(a.At.Line, b.At.Line), cmp.Compare(a.At.Col, b.At.Col))
	})
}

// Lines returns the faults in order of file and line.
func (l *List) Lines() []string {
	var lines []string
	for _, f := range sorted(l.faults) {
		lines = append(lines, PrintableLines(f.String()))
	}
	if l.more {
		lines = append(lines, fmt.Sprintf("and more: only the first %d mistakes are shown", maxFaults))
	}
	return lines
}

// Err returns the faults as one error, or nil if there are none.
func (l *List) Err() error {
	if len(l.faults) == 0 {
		return nil
	}
	return listError(strings.Join(l.Lines(), "\n"))
}

type listError string

func (e listError) Error() string { return string(e) }
