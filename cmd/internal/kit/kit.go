// Package kit has the commands that work on a service's source. It is linked into
// each service's Go tool, so whatever it imports ends up in every service's go.mod.
package kit

import (
	"fmt"
	"runtime"
	"runtime/debug"

	"github.com/spf13/cobra"
)

// Commands returns the commands that shallot and shallot-kit share.
func Commands() []*cobra.Command { return []*cobra.Command{genCommand(), devCommand()} }

// Version returns the module's version as go recorded it, with the toolchain's.
func Version() string {
	version := "(devel)"
	if info, ok := debug.ReadBuildInfo(); ok && info.Main.Version != "" {
		version = info.Main.Version
	}
	return fmt.Sprintf("%s %s %s/%s", version, runtime.Version(), runtime.GOOS, runtime.GOARCH)
}
