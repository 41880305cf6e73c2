package command

import (
	"errors"
	"fmt"
	"io"
	"os"
	"runtime"
	"strings"

	"github.com/spf13/cobra"
	"golang.org/x/term"

	"github.com/shallot/shallot/cmd/internal/dotenv"
	"github.com/shallot/shallot/cmd/internal/source"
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

	path, env, server NonEmpty
	envFiles          list
	json              bool
	strict            bool
	allowUnset        bool

	chosen    *decl.Stack // once the flags have been read
	variables dotenv.Files
	unexport  func()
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

func (in *invocation) strictFlag(c *cobra.Command) {
	c.Flags().BoolVar(&in.strict, "strict", false, "make every warning of the service's edition an error")
	c.PreRun = func(*cobra.Command, []string) {
		if in.strict {
			in.app.Strict()
		}
	}
}

func (in *invocation) serverFlag(c *cobra.Command, usage string) {
	c.Flags().Var(&in.server, "server", usage)
}

func (in *invocation) jsonFlag(c *cobra.Command) {
	c.Flags().BoolVar(&in.json, "json", false, "print JSON")
}

// plan returns the checked plan, and the servers that --server leaves.
func (in *invocation) plan() (*plan.Plan, []*plan.Server, error) {
	s, err := in.stack()
	if err != nil {
		return nil, nil, err
	}
	return in.planServers(s)
}

func (in *invocation) planServers(s decl.Stack) (*plan.Plan, []*plan.Server, error) {
	p, err := in.planOf(s)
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
