package command

import (
	"path/filepath"
	"strings"

	"github.com/spf13/cobra"

	"github.com/shallot/shallot/cmd/internal/schema"
	"github.com/shallot/shallot/internal/inside"
)

func (in *invocation) schemaCommand() *cobra.Command {
	return &cobra.Command{
		Use:   "schema [FILE]",
		Short: "Print the JSON Schema of the configuration, for editors",
		Long: "Print the JSON Schema of a single configuration file, with the options of every registered component.\n" +
			"For one file of a directory, name it: " + strings.Join(schema.Keys(), ", ") + ".",
		Args: cobra.MaximumNArgs(1),
		RunE: func(_ *cobra.Command, args []string) error {
			key := ""
			if len(args) > 0 {
				key = strings.TrimSuffix(strings.TrimSuffix(filepath.Base(args[0]), ".yaml"), ".yml")
			}
			data, err := schema.Generate(inside.Of(in.app).Registry(), key)
			if err != nil {
				return usageError{err}
			}
			_, err = in.stdout.Write(data)
			return err
		},
	}
}
