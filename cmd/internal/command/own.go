package command

import (
	"context"
	"errors"
	"os"
	"os/signal"
	"slices"
	"strings"
	"syscall"
	"time"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/shallot/shallot/internal/fault"
	"github.com/shallot/shallot/internal/inside"
	"github.com/shallot/shallot/internal/startup/container/lifetime"
	"github.com/shallot/shallot/internal/startup/decl"
)

// This file runs the commands that a service adds.

func (in *invocation) addOwnCommands(root *cobra.Command) {
	for _, own := range inside.Of(in.app).Commands() {
		if own.Name == "help" || slices.ContainsFunc(root.Commands(), func(c *cobra.Command) bool { return c.Name() == own.Name }) {
			inside.Of(in.app).Declare(func(p *decl.Program) {
				p.Faults.Addf(own.At, "every service has a command %q: give this one another name", own.Name)
			})
			continue
		}
		c := &cobra.Command{Use: own.Name, Short: own.Summary, Args: arguments()}
		c.RunE = func(c *cobra.Command, _ []string) error { return in.runOwn(c.Context(), own, nil) }
		if own.TakesArguments() {
			c.Use, c.Args, c.DisableFlagParsing = own.Name+" [ARGUMENT]...", cobra.ArbitraryArgs, true
			c.RunE = func(c *cobra.Command, args []string) error { return in.runWithArguments(c, own, args) }
		}
		in.runFlags(c)
		root.AddCommand(c)
	}
}

// runWithArguments gives a command all but the flags that every command has.
func (in *invocation) runWithArguments(c *cobra.Command, own decl.Command, all []string) error {
	var ours, args, names []string
	c.Flags().VisitAll(func(f *pflag.Flag) { names = append(names, "--"+f.Name) })
	for len(all) > 0 && all[0] != "--" {
		name, _, hasValue := strings.Cut(all[0], "=")
		to, count := &args, 1
		switch near := fault.Nearest(name, names); {
		case name == "-h" || name == "--help":
			return c.Help()
		case name == "-c" || slices.Contains(names, name):
			if to = &ours; !hasValue {
				count = min(2, len(all))
			}
		case strings.HasPrefix(name, "-c"):
			return Usagef("%s may be -c with a path: write -c PATH, or put it after --", name)
		case near != "" && strings.HasPrefix(name, "-"): // it would run on the wrong database
			return Usagef("unknown flag %s (did you mean %s? If not, put it after --)", name, near)
		}
		*to, all = append(*to, all[:count]...), all[count:]
	}
	if err := c.Flags().Parse(ours); err != nil {
		return usageError{err}
	}
	return in.runOwn(c.Context(), own, append(args, all[min(1, len(all)):]...))
}

// runOwn ends the command's context at a signal, and gives up on it at a second one.
func (in *invocation) runOwn(ctx context.Context, own decl.Command, args []string) error {
	stops := make(chan os.Signal, 2)
	signal.Notify(stops, os.Interrupt, syscall.SIGTERM)
	defer signal.Stop(stops)
	patience, giveUp := context.WithCancelCause(context.Background())
	defer giveUp(nil)
	ctx, stop := context.WithCancel(ctx)
	defer stop()
	go func() {
		select {
		case <-stops:
			stop()
		case <-ctx.Done():
		}
		select {
		case <-stops:
			giveUp(errors.New("stopped by a second signal, without waiting for it"))
		case <-time.After(lifetime.CloseTime):
			giveUp(errors.New("abandoned, since it hasn't returned " + lifetime.CloseTime.String() + " after it was told to stop"))
		case <-patience.Done():
		}
	}()
	if _, err := in.adopt(); err != nil {
		return err
	}
	return inside.Of(in.app).RunCommand(ctx, patience, own, args)
}
