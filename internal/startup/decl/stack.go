package decl

import (
	"bytes"
	"cmp"
	"os"
	"reflect"
	"slices"

	"github.com/shallot/shallot/internal/fault"
	"github.com/shallot/shallot/internal/fields"
	"github.com/shallot/shallot/internal/startup/sources"
	"github.com/shallot/shallot/internal/startup/yamldoc"
)

// EnvVariable names the environment of a configuration that is on files.
const EnvVariable = "SHALLOT_ENV"

// Stack is the sources of a configuration, which are laid over each other.
type Stack struct {
	Defaults []*sources.Text // of modules, lowest first
	Own      *sources.Text   // nil if the service has none
	// Env names the environment. If it is nil, the variable does.
	Env *string
	// Variables is nil if there are only those of the process.
	Variables Variables
	// AllowUnset lets unset variables stand. The result must not be served.
	AllowUnset bool
}

// Variables is files of variables, which count beside those of the process.
type Variables interface {
	// Read returns what takes the place of os.LookupEnv.
	Read(*fault.List) func(name string) (string, bool)
	Paths() []string
}

// Keys returns the top-level keys, which are also the names of a directory's files.
func Keys() (keys []string) {
	for _, f := range fields.Members(reflect.TypeFor[File](), fields.YAML) {
		keys = append(keys, f.Key)
	}
	return keys
}

// joinAt says how two sources' values for one key are put together.
func joinAt(path []string) yamldoc.Join {
	switch len(path) {
	case 1:
		if path[0] == "workers" || path[0] == "deliberate" {
			return yamldoc.Append
		} else if path[0] != "edition" {
			return yamldoc.Section
		}
	case 2:
		if slices.Contains([]string{"middlewares", "hooks", "routes", "exceptions", "policies"}, path[0]) {
			return yamldoc.Append
		} else if path[0] == "dependencies" {
			return yamldoc.Reference
		}
	case 3:
		if path[0] == "servers" && (path[2] == "core" || path[2] == "error_format") {
			return yamldoc.Reference
		}
	}
	return yamldoc.Merge
}

// loader is one run of Load.
type loader struct {
	*Config
	parser yamldoc.Parser
	root   *yamldoc.Node
}

// Load makes the configuration from the texts as they were read.
func (s Stack) Load() *Config {
	l := loader{Config: &Config{Stack: s, hasText: map[string]bool{}, ofModule: map[string]bool{}}}
	l.parser = yamldoc.Parser{Faults: &l.Faults, AllowUnset: s.AllowUnset, Lookup: os.LookupEnv}
	variableFiles := s.hashVariables() // before they are read, so that a watcher misses no change
	if s.Variables != nil {
		l.parser.Lookup = s.Variables.Read(&l.Faults)
		l.Unreadable = l.Faults.Added() > 0 // or each of its variables would be reported as unset
	}
	l.EnvName = s.envName(l.parser.Lookup)
	env, err := s.readEnv(l.EnvName)
	if err != nil {
		l.Unfinished.Addf(fault.Pos{}, "%v", err)
		l.Unreadable = true
	}
	for _, text := range []*sources.Text{s.Own, env} {
		for _, f := range filesOf(text) {
			l.hasText[f.Name] = isText(f.Data)
		}
	}
	for _, text := range s.Defaults {
		text.WarnOfEnvs(&l.Faults)
		l.add(text, true)
	}
	if l.add(s.Own, false); env != nil {
		env.WarnOfEnvs(&l.Faults)
		l.add(env, false)
	}
	l.findMissing(l.root, false)
	(&yamldoc.Decoder{Faults: &l.Faults, Unfinished: &l.Unfinished}).Decode(l.root, &l.File)
	l.Unset = slices.Compact(slices.Sorted(slices.Values(l.parser.Unset)))
	l.secretFiles = l.parser.Files
	l.Digest = l.digest(s, env, err, variableFiles, func(path string) yamldoc.SecretFile { return l.parser.Files[path] })
	return l.Config
}

func (s Stack) envName(lookup func(string) (string, bool)) string {
	if s.Env != nil {
		return *s.Env
	}
	if name, _ := lookup(EnvVariable); s.Own != nil && s.Own.HasFiles() {
		return name
	}
	return ""
}

// readEnv returns nil for no name.
func (s Stack) readEnv(name string) (*sources.Text, error) {
	if name == "" {
		return nil, nil
	}
	env, err := cmp.Or(s.Own, new(sources.Text)).Env(name)
	if err != nil {
		return nil, err
	}
	return env.Read(Keys()), nil
}

func isText(data []byte) bool { return len(bytes.Trim(data, " \t\r\n\ufeff")) > 0 }

func filesOf(text *sources.Text) []sources.File { return cmp.Or(text, new(sources.Text)).Files }

// add lays a source over those so far.
func (l *loader) add(text *sources.Text, isModule bool) {
	if text == nil {
		return
	}
	l.Faults.Merge(&text.Faults)
	l.Unreadable = l.Unreadable || !text.Whole
	for _, f := range text.Files {
		if isModule {
			f.Name = text.ModuleName(f.Name, func(name string) bool { _, taken := l.hasText[name]; return taken })
			l.ofModule[f.Name], l.hasText[f.Name] = true, isText(f.Data)
		}
		doc := l.parse(f)
		if edition := doc.Get("edition"); isModule && edition != nil {
			l.Faults.Addf(edition.At, "the edition is the service's to choose, and not a module's: remove it here")
		}
		l.noteChanges(l.root, doc, !isModule && text != l.Stack.Own)
		l.root = yamldoc.Layering{Faults: &l.Faults, JoinAt: joinAt}.Lay(l.root, doc)
	}
}

// parse returns a file as a map of top-level keys, or nil.
func (l *loader) parse(f sources.File) *yamldoc.Node {
	doc := l.parser.Read(f.Name, f.Dir, f.Data)
	l.Unreadable = l.Unreadable || doc.Kind == yamldoc.Invalid
	if _, cuts := doc.Cut(); f.Key == "" && doc.Kind != yamldoc.Map && !cuts {
		doc.ReportMissing(&l.Faults)
		(&yamldoc.Decoder{Faults: &l.Faults}).Decode(doc, new(File))
		return nil
	} else if f.Key == "" {
		return doc
	}
	if len(doc.Keys) == 1 && doc.Keys[0].Text == f.Key && (doc.Items[0].Kind == yamldoc.Map || f.Key == "workers" || f.Key == "edition") {
		l.Faults.Addf(doc.At, "this file holds what stands under %q: remove that line", f.Key)
		doc = doc.Items[0]
	}
	return yamldoc.MapOf(f.Key, doc)
}

// findMissing reports the values that lack a variable or a file, now that no other source
// can replace them. A module's options are left until they are used, which they may never be.
func (l *loader) findMissing(n *yamldoc.Node, inOptions bool) {
	if n == nil {
		return
	}
	if len(n.Items) == 0 && (!inOptions || !l.OfModule(n.At)) {
		n.ReportMissing(&l.Missing)
	}
	for i, item := range n.Items {
		opens := n.Keys != nil && (n.Keys[i].Text == "with" || n == l.root && n.Keys[i].Text == "settings")
		l.findMissing(item, inOptions || opens)
	}
}
