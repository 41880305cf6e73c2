package command

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	"github.com/spf13/cobra"

	"github.com/shallot/shallot/cmd/internal/dotenv"
	"github.com/shallot/shallot/internal/inside"
	"github.com/shallot/shallot/internal/startup/decl"
	"github.com/shallot/shallot/internal/startup/plan"
	"github.com/shallot/shallot/internal/startup/sources"
)

// This file has the flags that choose a configuration's sources.

// list is a flag that may be given several times.
type list []string

func (l *list) String() string { return strings.Join(*l, ",") }
func (*list) Type() string     { return "string" }

func (l *list) Set(value string) error {
	*l = append(*l, value)
	return new(NonEmpty).Set(value)
}

// sourceFlags leaves out --env, which diff takes twice.
func (in *invocation) sourceFlags(c *cobra.Command) {
	usage := "use the configuration file or directory at `PATH` instead of the service's own"
	if len(in.search) > 0 {
		usage = "the configuration file or directory at `PATH` (default " + strings.Join(in.search, " or ") + ")"
	}
	c.Flags().VarP(&in.path, "config", "c", usage)
	c.Flags().Var(&in.envFiles, "env-file", "read variables from `PATH`, unless they are set; a later file wins")
}

// runFlags are for a command that runs the service's code.
func (in *invocation) runFlags(c *cobra.Command) {
	in.sourceFlags(c)
	c.Flags().Var(&in.env, "env", "lay the environment `NAME` over the configuration (default $"+decl.EnvVariable+")")
}

// planFlags are for one that only plans.
func (in *invocation) planFlags(c *cobra.Command) {
	in.runFlags(c)
	in.allowUnsetFlag(c)
}

func (in *invocation) allowUnsetFlag(c *cobra.Command) {
	c.Flags().BoolVar(&in.allowUnset, "allow-unset", false, "let unset variables and absent secret files stand as unknown values, and check the rest")
}

// stack returns the App's sources as the flags change them.
func (in *invocation) stack() (decl.Stack, error) {
	if in.chosen == nil {
		path, err := in.configPath()
		if err != nil {
			return decl.Stack{}, err
		}
		in.chosen = new(in.stackAt(path))
	}
	return *in.chosen, nil
}

// stackAt is stack for the configuration at path, or the App's own for "".
func (in *invocation) stackAt(path string) decl.Stack {
	s := inside.Of(in.app).Config().Stack
	if path != "" {
		s.Own = sources.OnDisk(path).Read(decl.Keys())
	}
	if in.envFiles != nil {
		s.Variables = in.withEnvFiles(s.Variables)
	}
	if name := os.Getenv(decl.EnvVariable); in.env != "" {
		s.Env = new(string(in.env))
	} else if s.Env == nil && name != "" && (s.Own == nil || !s.Own.HasFiles()) {
		s.Env = &name // so that it is refused, and not passed over
	}
	s.AllowUnset = in.allowUnset
	return s
}

// withEnvFiles adds those of --env-file to the App's own. It does so once, since one may be a pipe.
func (in *invocation) withEnvFiles(own decl.Variables) dotenv.Files {
	if in.variables == nil {
		in.variables, _ = own.(dotenv.Files)
		for _, path := range in.envFiles {
			in.variables = dotenv.With(in.variables, dotenv.File{Path: path})
		}
		in.unexport = in.variables.Export()
	}
	return in.variables
}

// configPath returns "" for the App's own configuration.
func (in *invocation) configPath() (string, error) {
	if in.path != "" || len(in.search) == 0 {
		return string(in.path), nil
	}
	var found []string
	for _, path := range in.search {
		if _, err := os.Lstat(path); !errors.Is(err, fs.ErrNotExist) {
			found = append(found, path)
		}
	}
	switch len(found) {
	case 0:
		return "", fmt.Errorf("no configuration: there is no %s here (give one with -c PATH)", strings.Join(in.search, " or "))
	case 1:
		return filepath.Clean(found[0]), nil
	}
	return "", fmt.Errorf("both %s are here: choose one with -c PATH", strings.Join(found, " and "))
}

// load keeps the App's configuration, with the variables that it was loaded with, unless s differs.
func (in *invocation) load(s decl.Stack) *decl.Config {
	cfg := inside.Of(in.app).Config()
	if s.Own != cfg.Stack.Own || s.Env != cfg.Stack.Env || s.AllowUnset || in.envFiles != nil {
		cfg = s.Load()
	}
	return cfg
}

func (in *invocation) planOf(s decl.Stack) (*plan.Plan, error) {
	cfg := in.load(s)
	if len(cfg.Unset) > 0 {
		printError(in.stderr, "not checked, since they are unset: "+strings.Join(cfg.Unset, ", "))
	}
	return inside.Of(in.app).Plan(cfg)
}

// adopt makes the chosen sources the App's, for a command that runs it.
func (in *invocation) adopt() (decl.Stack, error) {
	s, err := in.stack()
	if err == nil {
		inside.Of(in.app).SetConfig(in.load(s))
	}
	return s, err
}
