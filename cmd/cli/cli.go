// Package cli gives a service its command line:
//
//	func main() {
//		cfg, _ := config.Load("config") // each command reports the mistakes
//		c := di.New()
//		middleware.Register(c)
//		cli.Main(core.New(cfg, c))
//	}
//
// The commands are serve, check, routes, explain, diff, inspect, openapi and schema,
// and those that [Command] adds. Results go to stdout, and logs and errors to stderr. The exit code is 0, 1 for
// a fault found, or 2 for wrong usage.
package cli

import (
	"context"
	"io"
	"os"
	"path/filepath"

	"github.com/shallot/shallot/cmd/internal/command"
	"github.com/shallot/shallot/cmd/internal/dotenv"
	"github.com/shallot/shallot/core"
	"github.com/shallot/shallot/internal/fault"
	"github.com/shallot/shallot/internal/inside"
	"github.com/shallot/shallot/internal/startup/decl"
)

// Main runs the command in the process's arguments, and exits with its code.
func Main(app *core.App) {
	os.Exit(Run(context.Background(), app, os.Args[1:], os.Stdout, os.Stderr))
}

// Run runs the command in args, which don't include the program's name, and
// returns the exit code.
//
// Serve and the service's own commands change app, and check may make it strict or add warnings to it; the other
// commands leave it alone. Serve handles SIGHUP, SIGINT and SIGTERM while it runs,
// and also drains when ctx is done. It logs to the container's *slog.Logger; if
// there is none, to stderr, which for os.Stderr means through [log/slog.Default].
func Run(ctx context.Context, app *core.App, args []string, stdout, stderr io.Writer) int {
	p := command.Program{Name: filepath.Base(os.Args[0]), Short: "Serve, check and explain this service", App: app}
	return p.Run(ctx, args, stdout, stderr)
}

// Command adds a command to the service's command line, as //shallot:command does:
//
//	cli.Command(app, "migrate", "Bring the database up to date", func(ctx context.Context, db *sql.DB, args []string) error { … })
//
// fn may take a context, components, and as a []string its arguments, which are all but
// the flags -c, --env and --env-file. Only what it takes is built, and that is closed
// when it has returned. No port opens and no worker starts. SIGINT or SIGTERM ends the
// context. An error is printed without the components' secrets, and the exit code is 1.
func Command(app *core.App, name, summary string, fn any) {
	at := fault.Caller(0)
	inside.Of(app).Declare(func(p *decl.Program) { p.AddCommand(decl.Command{At: at, Name: name, Summary: summary, Func: fn}) })
}

// EnvFile has app read variables from a .env file, if there is one, as --env-file does.
// Those that the process has win. The others are also set in the process, for code
// that calls os.Getenv. A reload reads the file again, for the configuration alone.
func EnvFile(app *core.App, path string) {
	inside.Of(app).Restack(func(s *decl.Stack) {
		files := dotenv.With(s.Variables, dotenv.File{Path: path, Optional: true})
		files.Export()
		s.Variables = files
	})
}
