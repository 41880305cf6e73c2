package decl

import (
	"cmp"
	"crypto/sha256"
	"fmt"
	"maps"
	"os"
	"slices"

	"github.com/shallot/shallot/internal/edition"
	"github.com/shallot/shallot/internal/fault"
	"github.com/shallot/shallot/internal/startup/sources"
	"github.com/shallot/shallot/internal/startup/yamldoc"
)

// Config is a File with where it came from and what was wrong with it.
type Config struct {
	File
	Stack   Stack
	EnvName string // "" for none
	Changes []Change

	// Faults are those of the text.
	Faults fault.List
	// Missing has the values that lack a variable or a file. A command needs only its own.
	Missing fault.List
	// Unfinished has what is no mistake in one source, since it may not be the only one.
	Unfinished fault.List
	// Unreadable is set when part of the text couldn't be read at all. Planning
	// the rest would report names as unknown that are only out of sight.
	Unreadable bool
	// Unset has the variables that stand as unknown values.
	Unset []string
	// Digest is a hash of all that was read, and of the TLS files that it names.
	Digest yamldoc.Digest

	ofModule    map[string]bool // by file
	hasText     map[string]bool // for each file, whether it is more than blank
	secretFiles map[string]yamldoc.SecretFile
}

// Report adds all that is wrong with c to faults.
func (c *Config) Report(faults *fault.List) {
	faults.Merge(&c.Faults)
	faults.Merge(&c.Missing)
	faults.Merge(&c.Unfinished)
}

// EditionOr returns the configuration's edition, or else the program's, or else the first.
func (c *Config) EditionOr(ofProgram edition.Number) edition.Number {
	return cmp.Or(edition.Number(c.Edition), ofProgram, edition.First)
}

// OfModule reports whether a place is in a module's defaults. The service may have no use for what stands there.
func (c *Config) OfModule(at fault.Pos) bool { return c.ofModule[at.File] }

// HasSources reports whether there is anything to read again.
func (s Stack) HasSources() bool { return s.Own != nil || s.Defaults != nil }

// Reread returns s with its texts as they are now.
func (s Stack) Reread() Stack {
	if s.Defaults = slices.Clone(s.Defaults); s.Own != nil {
		s.Own = s.Own.Read(Keys())
	}
	for i, text := range s.Defaults {
		s.Defaults[i] = text.Read(Keys())
	}
	return s
}

// Lost refuses what is more likely a failed write than a change, where c is old read again.
func (c *Config) Lost(old *Config) error {
	var faults fault.List
	ownFiles := func(c *Config) int { return len(filesOf(c.Stack.Own)) }
	if ownFiles(c) == 0 && ownFiles(old) > 0 && c.Faults.Added() == 0 {
		faults.Addf(fault.Pos{}, "every file of the configuration is gone")
	}
	for name, hasText := range c.hasText {
		if !hasText && old.hasText[name] {
			faults.Addf(fault.Pos{File: name}, "the file has been emptied (if that is meant, write {} in it)")
		}
	}
	for path, file := range c.secretFiles {
		if file.Err == nil && len(file.Data) == 0 && isText(old.secretFiles[path].Data) {
			faults.Addf(fault.Pos{File: path}, "the file has been emptied (if that is meant, write a line end in it)")
		}
	}
	if c.EnvName != old.EnvName && !c.Unreadable {
		faults.Addf(fault.Pos{}, "changing %s from %q to %q needs a restart", EnvVariable, old.EnvName, c.EnvName)
	}
	return faults.Err()
}

// Peek returns the Digest that a reload would give, without parsing.
func (c *Config) Peek() yamldoc.Digest {
	env, err := c.Stack.readEnv(c.EnvName)
	return c.digest(c.Stack.Reread(), env, err, c.Stack.hashVariables(), yamldoc.ReadSecret)
}

func (s Stack) hashVariables() yamldoc.Digest {
	if s.Variables == nil {
		return yamldoc.Digest{}
	}
	return hashFiles(s.Variables.Paths())
}

// digest covers all that a reload reads again, and why any of it couldn't be read.
func (c *Config) digest(s Stack, env *sources.Text, noEnv error, variableFiles yamldoc.Digest, secret func(string) yamldoc.SecretFile) (d yamldoc.Digest) {
	h := sha256.New()
	for _, text := range append(slices.Clip(s.Defaults), s.Own, env) {
		for _, f := range filesOf(text) {
			_, _ = fmt.Fprintf(h, "%q %d\n", f.Name, len(f.Data))
			_, _ = h.Write(f.Data)
		}
		if text != nil {
			_, _ = fmt.Fprint(h, text.Faults.Lines())
		}
	}
	for _, path := range slices.Sorted(maps.Keys(c.secretFiles)) {
		file := secret(path)
		_, _ = fmt.Fprintf(h, "%q %v", file.Data, file.Err)
	}
	var certificates []string
	for _, server := range c.Servers {
		if s := server.Value; s != nil && s.TLS != nil {
			certificates = append(certificates, string(s.TLS.Cert), string(s.TLS.Key), string(s.TLS.ClientCA))
		}
	}
	_, _ = fmt.Fprint(h, noEnv, variableFiles, hashFiles(certificates))
	h.Sum(d[:0])
	return d
}

// hashFiles takes for empty what can't be read, or, like a pipe, can be read only once.
func hashFiles(paths []string) (d yamldoc.Digest) {
	h := sha256.New()
	for _, path := range paths {
		var data []byte
		if info, err := os.Stat(path); err == nil && info.Mode().IsRegular() && info.Size() <= yamldoc.MaxBytes {
			data, _ = os.ReadFile(path)
		}
		_, _ = fmt.Fprintf(h, "%q", data)
	}
	h.Sum(d[:0])
	return d
}
