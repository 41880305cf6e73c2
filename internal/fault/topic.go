package fault

import (
	"fmt"
	"slices"

	"github.com/shallot/shallot/internal/edition"
)

// Topic says what a warning is about, so that nothing has to read its text.
type Topic struct {
	Code    string
	Edition edition.Number // the first in which strict mode makes it an error
	Name    string         // of the layer, component or field, if there is one
	Routes  []string       // the labels of the routes on which it holds
}

// Named returns t as it applies to one layer, component or field.
func (t Topic) Named(name string) Topic {
	t.Name = name
	return t
}

// On returns t as it applies to routes.
func (t Topic) On(routes ...string) Topic {
	t.Routes = routes
	return t
}

// Warning returns a warning about t.
func (t Topic) Warning(at Pos, format string, args ...any) Fault {
	return Fault{at, fmt.Sprintf(format, args...), t}
}

// The table of warnings. Users write the codes, so none is ever renamed. A case
// that an earlier release let pass gets a row with the latest edition.
var (
	// The configuration.
	UnreadFile      = row("unread-file", 1)
	NewerUnreadFile = row("unread-file", 2)
	IdleReset       = row("idle-reset", 2)
	LineEnd         = row("line-end", 2)
	DoubtfulYAML    = row("doubtful-yaml", 1)
	EmptyVariable   = row("empty-variable", 1)
	IdleDeliberate  = row("idle-deliberate", 2)

	// Options.
	IdleOption              = row("idle-option", 1)
	IdleOptionNearAVariable = row("idle-option", 2)
	IdleDescribe            = row("idle-option", 2)
	InvalidOption           = row("invalid-option", 1)

	// Structs and their tags.
	IdleTag         = row("idle-tag", 1)
	NewerIdleTag    = row("idle-tag", 2)
	UncheckedRule   = row("unchecked-rule", 1)
	UnfitRule       = row("unfit-rule", 2)
	UncalledMethod  = row("uncalled-method", 1)
	UncalledOnInput = row("uncalled-method", 2)
	UnfilledField   = row("unfilled-field", 1)
	UnsentOutput    = row("unsent-output", 1)
	UnsentReader    = row("unsent-output", 2)
	IdleMessage     = row("idle-message", 1)

	// The container.
	NilField          = row("nil-field", 1)
	UnusedDependency  = row("unused-dependency", 1)
	SecondInstance    = row("second-instance", 1)
	MissingOptional   = row("missing-optional", 1)
	IdleDecorator     = row("idle-decorator", 1)
	IdleGroup         = row("idle-group", 1)
	UnclosedValue     = row("unclosed-value", 2)
	DoubtfulParameter = row("doubtful-parameter", 2)

	// Chains.
	LayerOrder       = row("layer-order", 1)
	PatternOrder     = row("layer-order", 2)
	DuplicateLayer   = row("duplicate-layer", 1)
	StrayLayer       = row("stray-layer", 1)
	IdleWithout      = row("idle-without", 1)
	IdleContract     = row("idle-contract", 1)
	UnprovenContract = row("unproven-contract", 1)
	ReplacedGuard    = row("replaced-guard", 2)
	IdlePolicy       = row("idle-policy", 1)

	// Routes.
	IdleServer          = row("idle-server", 1)
	EmptyGroup          = row("empty-group", 1)
	ForeignPattern      = row("foreign-pattern", 1)
	UnknownMethod       = row("unknown-method", 1)
	UnreachableRoute    = row("unreachable-route", 1)
	UnguardedMount      = row("unguarded-mount", 1)
	DoubtfulMetadata    = row("doubtful-metadata", 1)
	MetadataNearAPolicy = row("doubtful-metadata", 2)

	// Directives.
	IdleAnnotations     = row("idle-annotations", 1)
	StaleCode           = row("stale-code", 1)
	UnbuiltCode         = row("stale-code", 2)
	UnroutedAction      = row("stale-code", 2)
	UnregisteredPackage = row("unregistered-package", 1)
	UnregisteredModule  = row("unregistered-package", 2)
)

var table []Topic

func row(code string, since edition.Number) Topic {
	table = append(table, Topic{Code: code, Edition: since})
	return table[len(table)-1]
}

// Topics returns the table.
func Topics() []Topic { return slices.Clone(table) }

// Codes returns each code once.
func Codes() (codes []string) {
	for _, t := range table {
		codes = append(codes, t.Code)
	}
	return slices.Compact(codes)
}
