package command

import (
	"errors"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/shallot/shallot/internal/edition"
	"github.com/shallot/shallot/internal/fault"
	"github.com/shallot/shallot/internal/startup/plan"
	"github.com/shallot/shallot/internal/views/report"
)

func (in *invocation) checkCommand() *cobra.Command {
	c := &cobra.Command{
		Use:   "check",
		Short: "Report every mistake, broken contract and broken policy",
		Long:  "Report every mistake, broken contract and broken policy. It opens no port and runs no constructor.",
		Args:  arguments(),
		RunE:  func(*cobra.Command, []string) error { return in.check() },
	}
	in.configFlag(c)
	in.serverFlag(c, "also require the server `NAME`, and count only its routes")
	in.strictFlag(c)
	in.jsonFlag(c)
	return c
}

func (in *invocation) check() error {
	in.audit()
	p, servers, err := in.plan()
	if _, misused := errors.AsType[usageError](err); in.json && !misused {
		return in.checkAsJSON(p, err)
	} else if err != nil {
		return err
	}
	for _, warning := range fault.Lines(p.Warnings) {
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

func (in *invocation) checkAsJSON(p *plan.Plan, failure error) error {
	var faults, warnings []fault.Fault
	switch refused, ok := errors.AsType[*fault.Error](failure); {
	case ok:
		faults, warnings = refused.Faults, refused.Warnings
	case failure != nil:
		faults = []fault.Fault{{Message: failure.Error()}}
	default:
		warnings = p.Warnings
	}
	err := report.WriteJSON(in.stdout, struct {
		Errors   []diagnostic `json:"errors"`
		Warnings []diagnostic `json:"warnings"`
	}{diagnostics(faults), diagnostics(warnings)})
	if err == nil && failure != nil {
		return errReported
	}
	return err
}

type diagnostic struct {
	At      fault.Pos      `json:"at"`
	Message string         `json:"message"`
	Code    string         `json:"code,omitempty"`
	Edition edition.Number `json:"edition,omitempty"`
	Name    string         `json:"name,omitempty"`
	Routes  []string       `json:"routes,omitempty"`
}

func diagnostics(faults []fault.Fault) []diagnostic {
	all := []diagnostic{}
	for _, f := range fault.Shown(faults) {
		all = append(all, diagnostic{f.At, f.Message, f.Code, f.Edition, f.Name, f.Routes})
	}
	return all
}
