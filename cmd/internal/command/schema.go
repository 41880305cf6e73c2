package command

import (
	"os"
	"path/filepath"
	"strings"

	"github.com/spf13/cobra"

	"github.com/shallot/shallot/cmd/internal/schema"
	"github.com/shallot/shallot/internal/inside"
	"github.com/shallot/shallot/internal/startup/decl"
)

func (in *invocation) schemaCommand() *cobra.Command {
	var dir NonEmpty
	c := &cobra.Command{
		Use:   "schema [FILE]",
		Short: "Print the JSON Schema of the configuration, for editors",
		Long: "Print the JSON Schema of a single configuration file, with the options of every registered component.\n" +
			"For one file of a directory, name it: " + strings.Join(decl.Keys(), ", ") + ".",
		Args: cobra.MaximumNArgs(1),
		RunE: func(_ *cobra.Command, args []string) error {
			switch {
			case dir != "" && len(args) > 0:
				return Usagef("-o writes the schema of every file, so it can't go with %s", args[0])
			case dir != "":
				return in.writeSchemas(string(dir))
			case len(args) == 0:
				return in.writeSchema("", "-")
			}
			return in.writeSchema(schema.KeyOf(args[0]), "-")
		},
	}
	c.Flags().VarP(&dir, "output", "o", "write every schema into `DIR`: config.json for a single file, and one for each key")
	return c
}

func (in *invocation) writeSchemas(dir string) error {
	if err := os.MkdirAll(dir, 0o777); err != nil {
		return err
	}
	for _, key := range append(decl.Keys(), "") {
		if err := in.writeSchema(key, filepath.Join(dir, schema.FileName(key))); err != nil {
			return err
		}
	}
	return nil
}

func (in *invocation) writeSchema(key, output string) error {
	app := inside.Of(in.app)
	data, err := schema.Generate(app.Registry(), app.Config(), key)
	if err != nil {
		return usageError{err}
	}
	return in.write(output, "schema", data)
}
