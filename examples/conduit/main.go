// Conduit is the RealWorld blogging API on Shallot and SQLite. Run it with
// `go run . serve`.
package main

import (
	"crypto/rand"
	"embed"
	"log"
	"os"

	"github.com/shallot/shallot/cmd/cli"
	"github.com/shallot/shallot/config"
	"github.com/shallot/shallot/core"
	"github.com/shallot/shallot/di"
	"github.com/shallot/shallot/examples/conduit/store"
	"github.com/shallot/shallot/middleware"
	"github.com/shallot/shallot/middleware/openapi"
)

//go:generate go tool shallot-kit gen

//go:embed conduit.yaml
var files embed.FS

func main() {
	// With a default secret in the source, anyone could sign a token.
	if os.Getenv("JWT_SECRET") == "" {
		if err := os.Setenv("JWT_SECRET", rand.Text()+rand.Text()); err != nil {
			log.Fatal(err)
		}
	}
	cli.Main(newApp(di.New()))
}

// newApp takes the container so that a test can replace a binding in it.
func newApp(c *di.Container) *core.App {
	cfg, _ := config.LoadFS(files, "conduit.yaml") // The App reports these mistakes with its own.
	middleware.Register(c)
	openapi.Register(c)

	app := core.New(cfg, c)
	app.Strict()
	app.Messages("en", map[string]string{"required": "can't be blank", "email": "is invalid"})
	RegisterAnnotations(app)
	store.RegisterAnnotations(app)
	return app
}
