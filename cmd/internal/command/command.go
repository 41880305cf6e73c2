// Package command is the command line behind package cli and the shallot
// binary. It is internal so that cobra stays out of the public API.
package command

import (
	"context"
	"errors"
	"fmt"
	"io"
	"strings"

	"github.com/spf13/cobra"

	"github.com/shallot/shallot/core"
	"github.com/shallot/shallot/internal/fault"
)

// The exit codes.
const (
	exitOK = iota
	exitFault
	exitUsage
)

// Program is a command line for an App.
type Program struct {
	Name  string
	Short string
	// Version, if set, is what --version prints.
	Version string
	App     *core.App
	// Search has the places to look for a configuration when -c isn't given. If it
	// is empty, the App's own is used.
	Search []string
	// Extra commands exit 1 on an error from RunE, unless it is from Usagef.
	Extra []*cobra.Command
}

type usageError struct{ error }

// Usagef returns an error that exits 2.
func Usagef(format string, args ...any) error { return usageError{fmt.Errorf(format, args...)} }

// errReported exits 1 when the output has said all there is to say.
var errReported = errors.New("already reported")

// Run runs one command and returns its exit code.
func (p Program) Run(ctx context.Context, args []string, stdout, stderr io.Writer) int {
	if p.App == nil {
		printError(stderr, "the app is nil: make one with core.New")
		return exitFault
	}
	in := &invocation{app: p.App, search: p.Search, stdout: stdout, stderr: stderr, unexport: func() {}}
	defer func() { in.unexport() }()
	root := &cobra.Command{Use: p.Name, Short: p.Short, Version: p.Version}
	root.AddCommand(in.serveCommand(), in.checkCommand(), in.routesCommand(), in.explainCommand(), in.diffCommand(), in.inspectCommand(), in.openAPICommand(), in.schemaCommand())
	root.AddCommand(p.Extra...)
	in.addOwnCommands(root)
	return Execute(ctx, root, args, stdout, stderr)
}

// Execute runs one of root's commands and returns its exit code.
func Execute(ctx context.Context, root *cobra.Command, args []string, stdout, stderr io.Writer) int {
	requireCommand(root)
	root.SetArgs(append([]string{}, args...)) // given nil, cobra would read os.Args
	root.SetOut(stdout)
	root.SetErr(stderr)

	// Whatever fails before a command's own code starts is wrong usage.
	started := false
	noteStart(root, &started)
	warnOfRepeats(root, stderr)
	c, err := root.ExecuteContextC(ctx)
	_, misused := errors.AsType[usageError](err)
	switch {
	case err == nil:
		return exitOK
	case errors.Is(err, errReported):
		return exitFault
	case started && !misused:
		printError(stderr, err.Error())
		return exitFault
	}
	printError(stderr, err.Error())
	if c == root {
		printError(stderr, fmt.Sprintf("Run '%s --help' for the commands.", root.Name()))
	} else {
		printError(stderr, fmt.Sprintf("Usage: %s\nRun '%s --help' for more.", c.UseLine(), c.CommandPath()))
	}
	return exitUsage
}

func noteStart(c *cobra.Command, started *bool) {
	if run := c.RunE; run != nil {
		c.RunE = func(c *cobra.Command, args []string) error {
			*started = true
			return run(c, args)
		}
	}
	for _, sub := range c.Commands() {
		noteStart(sub, started)
	}
}

// requireCommand makes it an error to name no command, and leaves errors to Execute.
func requireCommand(root *cobra.Command) {
	root.SilenceErrors, root.SilenceUsage, root.CompletionOptions.DisableDefaultCmd = true, true, true
	root.RunE = func(*cobra.Command, []string) error {
		var names []string
		for _, sub := range root.Commands() {
			names = append(names, sub.Name())
		}
		return Usagef("a command is needed: %s", strings.Join(names, ", "))
	}
	// Cobra's own help command succeeds for a topic that doesn't exist.
	root.InitDefaultHelpCmd()
	if help, _, err := root.Find([]string{"help"}); err == nil {
		help.Args = func(_ *cobra.Command, topic []string) error {
			_, _, err := root.Find(topic)
			return err
		}
	}
}

// arguments requires exactly the named arguments.
func arguments(names ...string) cobra.PositionalArgs {
	return func(c *cobra.Command, args []string) error {
		switch {
		case len(args) < len(names):
			return Usagef("%s needs %s", c.Name(), strings.Join(names, " and "))
		case len(args) > len(names) && len(names) == 0 && c.Flags().Lookup("config") != nil:
			return Usagef("unexpected argument %q (a configuration is given as -c PATH)", args[0])
		case len(args) > len(names):
			return Usagef("unexpected argument %q", args[len(names)])
		}
		return nil
	}
}

func printError(w io.Writer, message string) {
	_, _ = fmt.Fprintln(w, fault.PrintableLines(strings.TrimRight(message, "\n")))
}
