// Shallot-kit has the commands of shallot that work on a service's source, and
// no server. As a service's Go tool, it adds next to nothing to its go.mod.
package main

import (
	"context"
	"os"

	"github.com/spf13/cobra"

	"github.com/shallot/shallot/cmd/internal/command"
	"github.com/shallot/shallot/cmd/internal/kit"
)

func main() {
	root := &cobra.Command{Use: "shallot-kit", Short: "Generate and develop a Shallot service", Version: kit.Version()}
	root.AddCommand(kit.Commands()...)
	os.Exit(command.Execute(context.Background(), root, os.Args[1:], os.Stdout, os.Stderr))
}
