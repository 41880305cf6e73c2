package fault

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"
	"strings"
)

// Fault is one mistake, or a warning if it has a topic.
type Fault struct {
	At      Pos
	Message string
	Topic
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
	faults, warnings []Fault
	has              map[listed]bool
	added            int
}

type listed struct {
	at            Pos
	message, code string
}

func (l *List) add(to *[]Fault, f Fault) {
	if l.has == nil {
		l.has = map[listed]bool{}
	}
	if key := (listed{f.At, f.Message, f.Code}); !l.has[key] {
		*to, l.has[key] = append(*to, f), true
	}
}

// Warnf adds a warning, unless the list has it: something that works, but is
// unlikely to be what was meant. The message should end with the fix.
func (l *List) Warnf(about Topic, at Pos, format string, args ...any) {
	l.Warn(about.Warning(at, format, args...))
}

// Warn adds warnings that were worded earlier.
func (l *List) Warn(warnings ...Fault) {
	for _, w := range warnings {
		l.add(&l.warnings, w)
	}
}

// Warner returns Warnf in the form of Addf.
func (l *List) Warner(about Topic) func(at Pos, format string, args ...any) {
	return func(at Pos, format string, args ...any) { l.Warnf(about, at, format, args...) }
}

// Warnings returns the warnings in order of file and line.
func (l *List) Warnings() []Fault { return sorted(l.warnings) }

// Addf adds a fault, unless the list has it.
func (l *List) Addf(at Pos, format string, args ...any) {
	if l.added++; len(l.faults) <= maxFaults { // one more shows that there are more
		l.add(&l.faults, Fault{At: at, Message: fmt.Sprintf(format, args...)})
	}
}

// Merge adds the faults and warnings of other.
func (l *List) Merge(other *List) {
	for _, f := range other.faults {
		l.Addf(f.At, "%s", f.Message)
	}
	l.Warn(other.warnings...)
}

// Added counts the calls of Addf, so that a caller can tell whether a step failed.
func (l *List) Added() int { return l.added }

// Full reports whether further faults won't be shown.
func (l *List) Full() bool { return len(l.faults) >= maxFaults }

func sorted(faults []Fault) []Fault {
	return slices.SortedStableFunc(slices.Values(faults), func(a, b Fault) int {
		return cmp.Or(cmp.Compare(a.At.File, b.At.File), cmp.Compare(a.At.Line, b.At.Line), cmp.Compare(a.At.Col, b.At.Col))
	})
}

// Shown returns the first faults in order of file and line, and then one that says if there are more.
func Shown(faults []Fault) []Fault {
	if len(faults) <= maxFaults {
		return sorted(faults)
	}
	return append(sorted(faults[:maxFaults]), Fault{Message: fmt.Sprintf("and more: only the first %d mistakes are shown", maxFaults)})
}

// Lines returns the faults that are shown, as text that is fit for a terminal.
func Lines(faults []Fault) (lines []string) {
	for _, f := range Shown(faults) {
		lines = append(lines, PrintableLines(f.String()))
	}
	return lines
}

// Lines returns the list's faults as text.
func (l *List) Lines() []string { return Lines(l.faults) }

// Err returns the faults as an *Error, or nil if there are none.
func (l *List) Err() error {
	if len(l.faults) == 0 {
		return nil
	}
	return &Error{Faults: l.faults}
}

// Error is the faults that refuse a plan.
type Error struct {
	Faults   []Fault
	Advice   string  // for all of them
	Warnings []Fault // those that are worth reading beside them
}

func (e *Error) Error() string {
	lines := Lines(e.Faults)
	if e.Advice != "" {
		lines = append(lines, e.Advice)
	}
	for _, line := range Lines(e.Warnings) {
		lines = append(lines, "warning: "+line)
	}
	return strings.Join(lines, "\n")
}
