package command

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"runtime"
	"strings"

	"github.com/spf13/cobra"
	"golang.org/x/term"

	"github.com/shallot/shallot/cmd/internal/source"
	"github.com/shallot/shallot/config"
	"github.com/shallot/shallot/core"
	"github.com/shallot/shallot/internal/fault"
	"github.com/shallot/shallot/internal/inside"
	"github.com/shallot/shallot/internal/startup/decl"
	"github.com/shallot/shallot/internal/startup/plan"
	"github.com/shallot/shallot/internal/views/report"
)

// invocation is one run of a command, with the flags that several share.
type invocation struct {
	app            *core.App
	search         []string
	stdout, stderr io.Writer

	path, server NonEmpty
	json         bool
	strict       bool
	allowUnset   bool
}

// NonEmpty is a flag that refuses "", which is usually an unset shell variable.
type NonEmpty string

// String implements pflag.Value.
func (n *NonEmpty) String() string { return string(*n) }

// Type implements pflag.Value.
func (*NonEmpty) Type() string { return "string" }

// Set implements pflag.Value.
func (n *NonEmpty) Set(value string) error {
	if *n = NonEmpty(value); value == "" {
		return errors.New("it is empty")
	}
	return nil
}

func (in *invocation) configFlag(c *cobra.Command) {
	usage := "use the configuration file or directory at `PATH` instead of the service's own"
	if len(in.search) > 0 {
		usage = "the configuration file or directory at `PATH` (default " + strings.Join(in.search, " or ") + ")"
	}
	c.Flags().VarP(&in.path, "config", "c", usage)
	if c.Name() != "serve" {
		in.allowUnsetFlag(c)
	}
}

func (in *invocation) strictFlag(c *cobra.Command) {
	c.Flags().BoolVar(&in.strict, "strict", false, "make every warning of the service's edition an error")
	c.PreRun = func(*cobra.Command, []string) {
		if in.strict {
			in.app.Strict()
		}
	}
}

func (in *invocation) allowUnsetFlag(c *cobra.Command) {
	c.Flags().BoolVar(&in.allowUnset, "allow-unset", false, "let unset variables stand as unknown values, and check the rest")
}

// planOf plans cfg as --allow-unset says.
func (in *invocation) planOf(cfg *decl.Config) (*plan.Plan, error) {
	if in.allowUnset && cfg.AllowingUnset != nil {
		if cfg = cfg.AllowingUnset(); len(cfg.Unset) > 0 {
			printError(in.stderr, "not checked, since they are unset: "+strings.Join(cfg.Unset, ", "))
		}
	}
	return inside.Of(in.app).Plan(cfg)
}

func (in *invocation) serverFlag(c *cobra.Command, usage string) {
	c.Flags().Var(&in.server, "server", usage)
}

func (in *invocation) jsonFlag(c *cobra.Command) {
	c.Flags().BoolVar(&in.json, "json", false, "print JSON")
}

func load(path string) *decl.Config {
	cfg, _ := config.Load(path) // planning reports these mistakes together with its own
	return inside.Of(cfg)
}

func (in *invocation) config() (*decl.Config, error) {
	if in.path != "" {
		return load(string(in.path)), nil
	}
	if len(in.search) == 0 {
		return inside.Of(in.app).Config(), nil
	}
	var found []string
	for _, path := range in.search {
		if _, err := os.Lstat(path); !errors.Is(err, fs.ErrNotExist) {
			found = append(found, path)
		}
	}
	switch len(found) {
	case 0:
		return nil, fmt.Errorf("no configuration: there is no %s here (give one with -c PATH)", strings.Join(in.search, " or "))
	case 1:
		return load(filepath.Clean(found[0])), nil
	}
	return nil, fmt.Errorf("both %s are here: choose one with -c PATH", strings.Join(found, " and "))
}

// plan returns the checked plan, and the servers that --server leaves.
func (in *invocation) plan() (*plan.Plan, []*plan.Server, error) {
	cfg, err := in.config()
	if err != nil {
		return nil, nil, err
	}
	p, err := in.planOf(cfg)
	switch {
	case err != nil:
		return nil, nil, err
	case in.server == "":
		return p, p.Servers, nil
	case p.Server(string(in.server)) == nil:
		return nil, nil, in.unknownServer(p.ServerNames())
	}
	return p, []*plan.Server{p.Server(string(in.server))}, nil
}

// oneServer returns the only one of servers, or else the one named http.
func oneServer(p *plan.Plan, servers []*plan.Server) (*plan.Server, error) {
	if len(servers) == 1 {
		return servers[0], nil
	}
	if s := p.Server("http"); s != nil {
		return s, nil
	}
	return nil, Usagef("choose a server with --server: %s", strings.Join(p.ServerNames(), ", "))
}

// write writes what a command has made to a file, or to stdout for "-".
func (in *invocation) write(output, what string, data []byte) error {
	if output == "-" {
		_, err := in.stdout.Write(data)
		return err
	}
	if err := os.WriteFile(output, data, 0o666); err != nil {
		return fmt.Errorf("can't write the %s: %w", what, err)
	}
	return nil
}

func (in *invocation) unknownServer(known []string) error {
	return Usagef("unknown server %q%s", in.server, fault.Suggest(string(in.server), known))
}

func (in *invocation) print(result interface{ Sheet() *report.Sheet }) error {
	if in.json {
		return report.WriteJSON(in.stdout, result)
	}
	return result.Sheet().Print(in.stdout, wantsColour(in.stdout))
}

func wantsColour(w io.Writer) bool {
	if runtime.GOOS == "windows" && os.Getenv("WT_SESSION")+os.Getenv("TERM") == "" {
		return false // the old console would print the sequences
	}
	f, ok := w.(*os.File)
	return ok && os.Getenv("NO_COLOR") == "" && os.Getenv("TERM") != "dumb" && term.IsTerminal(int(f.Fd()))
}

// audit has the App's plans warn of directives that have no effect.
func (in *invocation) audit() {
	if len(in.search) > 0 { // the shallot binary has no directives
		return
	}
	var found fault.List
	if source.Audit(&found); found.Warnings() != nil {
		inside.Of(in.app).Declare(func(p *decl.Program) { p.Faults.Merge(&found) })
	}
}
