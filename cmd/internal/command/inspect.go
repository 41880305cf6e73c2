package command

import (
	"path/filepath"
	"strings"

	"github.com/spf13/cobra"

	"github.com/shallot/shallot/internal/views/page"
)

func (in *invocation) inspectCommand() *cobra.Command {
	var output NonEmpty
	c := &cobra.Command{
		Use:   "inspect -o FILE.html",
		Short: "Write one page that shows every route and its middleware",
		Args:  arguments(),
		RunE:  func(*cobra.Command, []string) error { return in.inspect(string(output)) },
	}
	in.planFlags(c)
	in.serverFlag(c, "show only the server `NAME`")
	c.Flags().VarP(&output, "output", "o", "the `FILE` to write, or - for stdout")
	return c
}

func (in *invocation) inspect(output string) error {
	switch ext := strings.ToLower(filepath.Ext(output)); {
	case output == "":
		return Usagef("inspect needs -o FILE.html, or -o - for stdout")
	case ext == ".yaml" || ext == ".yml":
		return Usagef("-o %s would overwrite a YAML file with the page: the configuration is given as -c PATH", output)
	}
	p, servers, err := in.plan()
	if err != nil {
		return err
	}
	html, err := page.Render(p, servers)
	if err != nil {
		return err
	}
	return in.write(output, "page", html)
}
