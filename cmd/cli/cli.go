// Package cli gives a service its command line:
//
//	func main() {
//		cfg, _ := config.Load("config") // each command reports the mistakes
//		c := di.New()
//		middleware.Register(c)
//		cli.Main(core.New(cfg, c))
//	}
//
// The commands are serve, check, routes, explain, diff, inspect, openapi and schema.
// Results go to stdout, and logs and errors to stderr. The exit code is 0, 1 for
// a fault found, or 2 for wrong usage.
package cli

import (
	"context"
	"io"
	"os"
	"path/filepath"

	"github.com/shallot/shallot/cmd/internal/command"
	"github.com/shallot/shallot/core"
)

// Main runs the command in the process's arguments, and exits with its code.
func Main(app *core.App) {
	os.Exit(Run(context.Background(), app, os.Args[1:], os.Stdout, os.Stderr))
}

// Run runs the command in args, which don't include the program's name, and
// returns the exit code.
//
// Serve changes app, and check may make it strict or add warnings to it; the other
// commands leave it alone. Serve handles SIGHUP, SIGINT and SIGTERM while it runs,
// and also drains when ctx is done. It logs to the container's *slog.Logger; if
// there is none, to stderr, which for os.Stderr means through [log/slog.Default].
func Run(ctx context.Context, app *core.App, args []string, stdout, stderr io.Writer) int {
	p := command.Program{Name: filepath.Base(os.Args[0]), Short: "Serve, check and explain this service", App: app}
	return p.Run(ctx, args, stdout, stderr)
}
