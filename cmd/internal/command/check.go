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
	var allEnvs bool
	c := &cobra.Command{
		Use:   "check",
		Short: "Report every mistake, broken contract and broken policy",
		Long:  "Report every mistake, broken contract and broken policy. It opens no port and runs no constructor.",
		Args:  arguments(),
		RunE:  func(*cobra.Command, []string) error { return in.check(allEnvs) },
	}
	in.planFlags(c)
	c.Flags().BoolVar(&allEnvs, "all-envs", false, "check the configuration under each of its environments")
	c.MarkFlagsMutuallyExclusive("env", "all-envs")
	in.serverFlag(c, "also require the server `NAME`, and count only its routes")
	in.strictFlag(c)
	in.jsonFlag(c)
	return c
}

// verdict is the outcome of checking one environment.
type verdict struct {
	env     string // set only under --all-envs
	plan    *plan.Plan
	servers []*plan.Server
	err     error
}

func (in *invocation) check(allEnvs bool) error {
	in.audit()
	verdicts := in.verdicts(allEnvs)
	failed := false
	for _, v := range verdicts {
		if _, misused := errors.AsType[usageError](v.err); misused {
			return v.err
		}
		failed = failed || v.err != nil
	}
	tell := in.tellAsText
	if in.json {
		tell = in.tellAsJSON
	}
	if err := tell(verdicts); err != nil || !failed {
		return err
	}
	return errReported
}

func (in *invocation) verdicts(allEnvs bool) (all []verdict) {
	s, err := in.stack()
	var envs []string
	if err == nil && allEnvs && s.Own != nil {
		envs, err = s.Own.Envs()
	}
	if err != nil {
		return []verdict{{err: err}}
	}
	if envs == nil && allEnvs {
		printError(in.stderr, "the configuration has no environments in a folder env, so it is checked alone")
	}
	if envs == nil {
		envs = []string{""}
	}
	for _, env := range envs {
		if env != "" {
			s.Env = &env
		}
		v := verdict{env: env}
		v.plan, v.servers, v.err = in.planServers(s)
		all = append(all, v)
	}
	return all
}

func (in *invocation) tellAsText(verdicts []verdict) error {
	for _, v := range verdicts {
		label := ""
		if v.env != "" {
			label = fault.Printable(v.env) + ": "
		}
		if v.err != nil {
			if v.env != "" {
				printError(in.stderr, label+"doesn't pass:")
			}
			printError(in.stderr, v.err.Error())
			continue
		}
		for _, warning := range fault.Lines(v.plan.Warnings) {
			printError(in.stderr, label+"warning: "+warning)
		}
		routes, policies := 0, 0
		for _, s := range v.servers {
			routes, policies = routes+len(s.Routes), policies+len(s.Policies)
		}
		_, err := fmt.Fprintf(in.stdout, "%sok: %s, %s, %s, %s\n", label, report.Count(len(v.servers), "server", "servers"),
			report.Count(routes, "route", "routes"), report.Count(policies, "policy", "policies"), report.Count(len(v.plan.Warnings), "warning", "warnings"))
		if err != nil {
			return err
		}
	}
	return nil
}

func (in *invocation) tellAsJSON(verdicts []verdict) error {
	out := struct {
		Errors   []diagnostic `json:"errors"`
		Warnings []diagnostic `json:"warnings"`
	}{[]diagnostic{}, []diagnostic{}}
	for _, v := range verdicts {
		var faults, warnings []fault.Fault
		switch refused, ok := errors.AsType[*fault.Error](v.err); {
		case ok:
			faults, warnings = refused.Faults, refused.Warnings
		case v.err != nil:
			faults = []fault.Fault{{Message: v.err.Error()}}
		default:
			warnings = v.plan.Warnings
		}
		out.Errors, out.Warnings = append(out.Errors, v.diagnostics(faults)...), append(out.Warnings, v.diagnostics(warnings)...)
	}
	return report.WriteJSON(in.stdout, out)
}

type diagnostic struct {
	At      fault.Pos      `json:"at"`
	Message string         `json:"message"`
	Code    string         `json:"code,omitempty"`
	Edition edition.Number `json:"edition,omitempty"`
	Name    string         `json:"name,omitempty"`
	Routes  []string       `json:"routes,omitempty"`
	Env     string         `json:"env,omitempty"`
}

func (v verdict) diagnostics(faults []fault.Fault) (all []diagnostic) {
	for _, f := range fault.Shown(faults) {
		all = append(all, diagnostic{f.At, f.Message, f.Code, f.Edition, f.Name, f.Routes, v.env})
	}
	return all
}
