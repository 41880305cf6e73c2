package command

import (
	"errors"
	"fmt"
	"slices"

	"github.com/spf13/cobra"

	"github.com/shallot/shallot/internal/startup/plan"
	"github.com/shallot/shallot/internal/views/report"
)

func (in *invocation) diffCommand() *cobra.Command {
	c := &cobra.Command{
		Use:   "diff OLD NEW",
		Short: "Show how each route's pipeline differs between two configurations",
		Long: `Show how each route's pipeline differs between two configurations, each a file or a directory.

It exits 1 if any differs. It also exits 1 if a side doesn't pass check, and then
prints that side's faults to stderr and nothing to stdout.`,
		Args: arguments("OLD", "NEW"),
		RunE: func(_ *cobra.Command, args []string) error { return in.diff(args[0], args[1]) },
	}
	in.serverFlag(c, "compare only the server `NAME`")
	in.jsonFlag(c)
	in.allowUnsetFlag(c)
	return c
}

func (in *invocation) diff(oldPath, newPath string) error {
	old, oldErr := in.side("OLD", oldPath)
	next, newErr := in.side("NEW", newPath)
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

func (in *invocation) side(name, path string) (*plan.Plan, error) {
	p, err := in.planOf(load(path))
	if err != nil {
		return nil, fmt.Errorf("can't compare: %s (%s) doesn't pass check:\n%w", name, path, err)
	}
	return p, nil
}
