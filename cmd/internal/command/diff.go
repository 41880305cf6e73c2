package command

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/shallot/shallot/internal/startup/decl"
	"github.com/shallot/shallot/internal/startup/plan"
	"github.com/shallot/shallot/internal/views/report"
)

func (in *invocation) diffCommand() *cobra.Command {
	var envs list
	c := &cobra.Command{
		Use:   "diff OLD NEW",
		Short: "Show how each route's pipeline differs between two configurations",
		Long: `Show how each route's pipeline differs between two configurations, each a file or a directory.

With --env twice, OLD gets the first environment and NEW the second. With --env and
no paths, both are the service's configuration, and a single environment is compared
with none.

It exits 1 if any differs. It also exits 1 if a side doesn't pass check, and then
prints that side's faults to stderr and nothing to stdout.`,
		Args: func(c *cobra.Command, args []string) error {
			switch {
			case len(envs) > 2:
				return Usagef("diff compares two environments, but --env is given %d times", len(envs))
			case len(args) > 0 && in.path != "":
				return Usagef("-c is for comparing environments: leave it out, or leave out OLD and NEW")
			case len(args) == 0 && envs != nil:
				return nil
			}
			return arguments("OLD", "NEW")(c, args)
		},
		RunE: func(_ *cobra.Command, paths []string) error {
			sides, err := in.sides(paths, envs)
			if err != nil {
				return err
			}
			return in.diff(sides)
		},
	}
	in.sourceFlags(c)
	c.Flags().Var(&envs, "env", "lay the environment `NAME` over both sides; or, given twice, one over each")
	in.serverFlag(c, "compare only the server `NAME`")
	in.jsonFlag(c)
	in.allowUnsetFlag(c)
	return c
}

func (in *invocation) sides(paths, envs []string) (sides [2]decl.Stack, err error) {
	if len(paths) == 0 && len(envs) == 1 {
		envs = []string{"", envs[0]}
	}
	for i := range sides {
		if len(paths) > 0 {
			sides[i] = in.stackAt(paths[i])
		} else if sides[i], err = in.stack(); err != nil {
			return sides, err
		}
		if envs != nil {
			sides[i].Env = &envs[min(i, len(envs)-1)]
		}
	}
	return sides, nil
}

func (in *invocation) diff(sides [2]decl.Stack) error {
	old, oldErr := in.side("OLD", sides[0])
	next, newErr := in.side("NEW", sides[1])
	if err := errors.Join(oldErr, newErr); err != nil {
		return err
	}
	servers := old.ServerNames()
	for _, name := range next.ServerNames() {
		if !slices.Contains(servers, name) {
			servers = append(servers, name)
		}
	}
	if in.server != "" {
		if !slices.Contains(servers, string(in.server)) {
			return in.unknownServer(servers)
		}
		servers = []string{string(in.server)}
	}
	d := report.Compare(old, next, servers)
	if err := in.print(d); err != nil || len(d.Changes) == 0 {
		return err
	}
	return errReported
}

func (in *invocation) side(name string, s decl.Stack) (*plan.Plan, error) {
	p, err := in.planOf(s)
	if err == nil {
		return p, nil
	}
	var parts []string
	if s.Own != nil {
		parts = append(parts, s.Own.Name)
	}
	if s.Env != nil && *s.Env != "" {
		parts = append(parts, "--env "+*s.Env)
	}
	return nil, fmt.Errorf("can't compare: %s (%s) doesn't pass check:\n%w", name, strings.Join(parts, " "), err)
}
