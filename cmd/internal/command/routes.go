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
			_, servers, err := in.plan()
			if err != nil {
				return err
			}
			return in.print(report.RoutesOf(servers))
		},
	}
	in.configFlag(c)
	in.serverFlag(c, "list only the routes of the server `NAME`")
	in.jsonFlag(c)
	return c
}
