package command

import (
	"github.com/spf13/cobra"

	"github.com/shallot/shallot/internal/views/report"
)

func (in *invocation) routesCommand() *cobra.Command {
	c := &cobra.Command{
		Use:   "routes",
		Short: "List the routes, with their middleware and hooks",
		Args:  arguments(),
		RunE: func(*cobra.Command, []string) error {
			p, servers, err := in.plan()
			if err != nil {
				return err
			}
			routes := report.RoutesOf(servers)
			if in.json {
				return in.print(routes)
			}
			return in.print(report.Overview{Routes: routes, Workers: report.WorkersOf(p)})
		},
	}
	in.planFlags(c)
	in.serverFlag(c, "list only the routes of the server `NAME`")
	in.jsonFlag(c)
	return c
}
