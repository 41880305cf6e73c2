package command

import (
	"fmt"

	"github.com/spf13/cobra"

	"github.com/shallot/shallot/internal/views/report"
)

func (in *invocation) checkCommand() *cobra.Command {
	c := &cobra.Command{
		Use:   "check",
		Short: "Report every mistake, broken contract and broken policy",
		Long:  "Report every mistake, broken contract and broken policy. It opens no port and runs no constructor.",
		Args:  arguments(),
		RunE:  func(*cobra.Command, []string) error { return in.audited(in.check) },
	}
	in.configFlag(c)
	in.serverFlag(c, "also require the server `NAME`, and count only its routes")
	in.strictFlag(c)
	return c
}

func (in *invocation) check() error {
	p, servers, err := in.plan()
	if err != nil {
		return err
	}
	for _, warning := range p.Warnings {
		printError(in.stderr, "warning: "+warning)
	}
	routes, policies := 0, 0
	for _, s := range servers {
		routes, policies = routes+len(s.Routes), policies+len(s.Policies)
	}
	_, err = fmt.Fprintf(in.stdout, "ok: %s, %s, %s, %s\n", report.Count(len(servers), "server", "servers"),
		report.Count(routes, "route", "routes"), report.Count(policies, "policy", "policies"), report.Count(len(p.Warnings), "warning", "warnings"))
	return err
}
