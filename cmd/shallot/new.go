package main

import (
	"context"
	"fmt"
	"io"
	"os/exec"
	"runtime/debug"

	"github.com/spf13/cobra"

	"github.com/shallot/shallot/cmd/internal/command"
	"github.com/shallot/shallot/cmd/internal/gen"
	"github.com/shallot/shallot/cmd/internal/scaffold"
	"github.com/shallot/shallot/cmd/internal/schema"
	"github.com/shallot/shallot/internal/inside"
)

func newCommand() *cobra.Command {
	service := scaffold.Service{Schema: func(key string) ([]byte, error) {
		return schema.Generate(inside.Of(builtins()), key)
	}}
	cmd := &cobra.Command{
		Use:   "new DIR",
		Short: "Write a service that runs and passes its tests",
		Args:  cobra.ExactArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			service.Dir, service.Version = args[0], publishedVersion()
			if service.Replace == "" && service.Version == "" {
				return command.Usagef("this shallot was built from a checkout, so name that with --replace PATH")
			}
			paths, err := service.Write()
			if err != nil {
				return err
			}
			if err := printWritten(cmd.OutOrStdout(), paths...); err != nil {
				return err
			}
			if err := finish(cmd.Context(), cmd.OutOrStdout(), service); err != nil {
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

// publishedVersion returns "" unless this binary came from a downloaded module.
func publishedVersion() string {
	if info, ok := debug.ReadBuildInfo(); ok && info.Main.Sum != "" {
		return info.Main.Version
	}
	return ""
}

func finish(ctx context.Context, out io.Writer, service scaffold.Service) error {
	if service.Replace == "" {
		tidy := exec.CommandContext(ctx, "go", "mod", "tidy")
		tidy.Dir = service.Dir
		if output, err := tidy.CombinedOutput(); err != nil {
			return fmt.Errorf("go mod tidy: %w\n%s", err, output)
		}
	}
	files, err := gen.Plan(ctx, service.Dir, ".")
	if err != nil {
		return err
	}
	return writeStale(out, files)
}
