package main

import (
	"context"
	"fmt"
	"os/exec"
	"runtime/debug"
	"strings"

	"github.com/spf13/cobra"

	"github.com/shallot/shallot/cmd/internal/command"
	"github.com/shallot/shallot/cmd/internal/gen"
	"github.com/shallot/shallot/cmd/internal/kit"
	"github.com/shallot/shallot/cmd/internal/scaffold"
	"github.com/shallot/shallot/cmd/internal/schema"
	"github.com/shallot/shallot/di"
	"github.com/shallot/shallot/internal/inside"
	"github.com/shallot/shallot/internal/startup/decl"
	"github.com/shallot/shallot/middleware"
	"github.com/shallot/shallot/middleware/openapi"
)

func newCommand() *cobra.Command {
	service := scaffold.Service{Schema: func(key string) ([]byte, error) {
		return schema.Generate(inside.Of(ofNewService()), new(decl.Config), key)
	}}
	cmd := &cobra.Command{
		Use:   "new DIR",
		Short: "Write a service that runs and passes its tests",
		Args:  cobra.ExactArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			service.Dir = args[0]
			// Only a binary that came from a downloaded module has a sum.
			if info, ok := debug.ReadBuildInfo(); ok && info.Main.Sum != "" {
				service.Version, service.Sum = info.Main.Version, info.Main.Sum
			}
			if service.Replace == "" && service.Version == "" {
				return command.Usagef("this shallot was built from a checkout, so name that with --replace PATH")
			}
			paths, err := service.Write()
			if err != nil {
				return err
			}
			if err := kit.PrintWritten(cmd.OutOrStdout(), paths...); err != nil {
				return err
			}
			if err := finish(cmd.Context(), service.Dir); err != nil {
				return fmt.Errorf("%w\nThe service is written. To finish it, run go mod tidy and go generate in %s", err, service.Dir)
			}
			cmd.PrintErrf("Start it in %s with: go run . serve\n", service.Dir)
			return nil
		},
	}
	cmd.Flags().StringVar(&service.Replace, "replace", "", "build on the checkout of Shallot at `PATH`")
	cmd.Flags().StringVar(&service.Module, "module", "", "the service's module `PATH` (default example.com/DIR)")
	return cmd
}

// ofNewService returns a container like that of the service in the templates.
func ofNewService() *di.Container {
	type greeting struct {
		Word string `default:"Hello"`
	}
	c := di.New()
	middleware.Register(c)
	openapi.Register(c)
	di.Settings[greeting](c, "greeting")
	return c
}

// finish tidies the service's go.mod, and generates its code.
func finish(ctx context.Context, dir string) error {
	goCommand := func(args ...string) *exec.Cmd {
		cmd := exec.CommandContext(ctx, "go", args...)
		cmd.Dir = dir
		return cmd
	}
	env, err := goCommand("env", "GOPROXY", "GONOSUMDB").Output()
	if err != nil {
		return fmt.Errorf("go env: %w", err)
	}
	proxy, unlisted, _ := strings.Cut(strings.TrimSpace(string(env)), "\n")
	if strings.TrimSpace(proxy) == "off" {
		unlisted = "*" // only the module cache is at hand, and no checksum database
	}
	// A checkout brings all its requirements. Offline, tidy may fail on those that the service doesn't need.
	if needed, err := goCommand("list", "-deps", "-test", "-f", "{{with .Module}}{{.Path}}{{end}}", ".", "tool").Output(); err == nil {
		if err := scaffold.KeepRequirements(dir, strings.Fields(string(needed))); err != nil {
			return err
		}
	}
	// Tidy also fetches what the dependencies' own tests import. With -e it can do
	// without those when offline, and go list then tells if the service has all it needs.
	tidy := goCommand("mod", "tidy", "-e")
	// go.sum already pins Shallot to this binary's sum, which no public database
	// knows if it came from a private repository.
	tidy.Env = append(tidy.Environ(), "GONOSUMDB="+unlisted+","+scaffold.ShallotModule)
	output, err := tidy.CombinedOutput()
	if err == nil {
		err = goCommand("list", "-deps", "-test", ".").Run()
	}
	if err != nil {
		return fmt.Errorf("go mod tidy: %w\n%s", err, output)
	}
	files, err := gen.Plan(ctx, dir, ".")
	if err != nil {
		return err
	}
	return files[0].Write()
}
