package kit

import (
	"os"
	"os/signal"
	"slices"
	"strings"
	"syscall"

	"github.com/spf13/cobra"

	"github.com/shallot/shallot/cmd/internal/command"
	"github.com/shallot/shallot/cmd/internal/dev"
)

func devCommand() *cobra.Command {
	o := dev.Options{Package: "."}
	cmd := &cobra.Command{
		Use:   "dev [PACKAGE] [-- flags for serve]",
		Short: "Run a service, and follow changes to its source",
		Long: `Run the service in PACKAGE, by default the one here, and follow changes to its source.

After a change to a file of the build or to .env it generates, builds and restarts. After a change
to a YAML file it reloads. If the build or check fails, the old process keeps serving.`,
		Args: cobra.ArbitraryArgs,
		RunE: func(cmd *cobra.Command, args []string) error {
			if dash := cmd.ArgsLenAtDash(); dash >= 0 {
				args, o.Flags = args[:dash], args[dash:]
			}
			namesConfig := func(flag string) bool { return strings.HasPrefix(flag, "-c") || strings.HasPrefix(flag, "--config") }
			namesEnv := func(flag string) bool { return strings.HasPrefix(flag, "--env") }
			switch {
			case len(args) > 1:
				return command.Usagef("unexpected argument %q: dev runs one package", args[1])
			case slices.ContainsFunc(o.Flags, namesConfig):
				return command.Usagef("give -c before the --, so that dev can check and follow that configuration")
			case slices.ContainsFunc(o.Flags, namesEnv):
				return command.Usagef("give --env and --env-file before the --, so that dev can check and follow them")
			case len(args) == 1:
				o.Package = args[0]
			}
			o.Stdout, o.Stderr = cmd.OutOrStdout(), cmd.ErrOrStderr()
			ctx, stop := signal.NotifyContext(cmd.Context(), os.Interrupt, syscall.SIGTERM, syscall.SIGHUP)
			defer stop()
			return dev.Run(ctx, o)
		},
	}
	cmd.Flags().VarP((*command.NonEmpty)(&o.Config), "config", "c", "use the configuration file or directory at `PATH` instead of the service's own")
	cmd.Flags().Var((*command.NonEmpty)(&o.Env), "env", "lay the environment `NAME` over the configuration")
	cmd.Flags().StringArrayVar(&o.EnvFiles, "env-file", nil, "read variables from `PATH`, after those of .env")
	return cmd
}
