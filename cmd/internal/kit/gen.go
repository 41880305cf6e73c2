package kit

import (
	"errors"
	"fmt"
	"io"
	"path/filepath"
	"strings"

	"github.com/spf13/cobra"

	"github.com/shallot/shallot/cmd/internal/gen"
	"github.com/shallot/shallot/cmd/internal/scaffold"
	"github.com/shallot/shallot/internal/fault"
)

func genCommand() *cobra.Command {
	var check bool
	cmd := &cobra.Command{
		Use:   "gen [--check] [packages]",
		Short: "Compile //shallot: directives into " + gen.FileName,
		Long: "Gen writes " + gen.FileName + " in each package that has //shallot: directives.\n" +
			"It also covers your packages that those import, and those that embed their controllers.\n" +
			"The default is ./..., and after any mistake no file is changed.",
		Args: cobra.ArbitraryArgs,
		RunE: func(cmd *cobra.Command, patterns []string) error {
			if len(patterns) == 0 {
				patterns = []string{"./..."}
			}
			var warnings fault.List
			files, err := gen.PlanAndWarn(cmd.Context(), "", &warnings, patterns...)
			for _, line := range fault.Lines(warnings.Warnings()) {
				cmd.PrintErrln("warning:", line)
			}
			switch {
			case err != nil:
				return err
			case len(files) == 0:
				cmd.PrintErrf("no //shallot: directives in %s\n", strings.Join(patterns, " "))
			case check:
				return refuseStale(files)
			}
			return writeChanged(cmd.OutOrStdout(), files)
		},
	}
	cmd.Flags().BoolVar(&check, "check", false, "write nothing, and exit 1 if a file is missing or stale")
	cmd.AddCommand(
		partCommand("middleware", "auth/Foo", scaffold.Middleware, "Then refer to it as %s."),
		partCommand("controller", "User", scaffold.Controller, "Then it serves %s."),
	)
	return cmd
}

func refuseStale(files []gen.File) error {
	var errs []error
	for _, f := range files {
		if f.Stale {
			errs = append(errs, fmt.Errorf("%s is stale: run shallot gen", fault.Pos{File: f.Path}))
		}
	}
	return errors.Join(errs...)
}

func writeChanged(out io.Writer, files []gen.File) error {
	for _, f := range files {
		if !f.Changed() {
			continue
		}
		if err := f.Write(); err != nil {
			return err
		}
		if err := PrintWritten(out, fault.Pos{File: f.Path}.String()); err != nil {
			return err
		}
	}
	return nil
}

// PrintWritten tells the user of new files.
func PrintWritten(out io.Writer, paths ...string) error {
	for _, path := range paths {
		if _, err := fmt.Fprintln(out, "wrote", filepath.ToSlash(path)); err != nil {
			return err
		}
	}
	return nil
}

func partCommand(kind, example string, write func(string) (*scaffold.Part, error), outcome string) *cobra.Command {
	return &cobra.Command{
		Use:     kind + " [DIR/]NAME",
		Short:   "Write a " + kind + " and its test",
		Example: "  shallot gen " + kind + " " + example,
		Args:    cobra.ExactArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			part, err := write(args[0])
			if err != nil {
				return err
			}
			if err := PrintWritten(cmd.OutOrStdout(), part.Files...); err != nil {
				return err
			}
			step := "Run shallot gen"
			if part.Package != "main" {
				step += ", and have the service call " + part.Package + ".RegisterAnnotations(app)"
			}
			cmd.PrintErrf("%s. "+outcome+"\n", step, part.Name)
			return nil
		},
	}
}
