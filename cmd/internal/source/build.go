package source

import (
	"context"
	"os"
	"os/exec"
	"path/filepath"
	"reflect"
	"runtime"
	"runtime/debug"
	"slices"
	"strings"

	"github.com/shallot/shallot/cmd/internal/golist"
)

// build is what this program was built from, as that is on disk now.
type build struct {
	tool     *golist.Tool
	packages []*golist.Package // main and all that it imports
	main     *golist.Package
}

// findBuild returns nil if the source or the go command isn't at hand.
func findBuild(ctx context.Context) *build {
	info, ok := debug.ReadBuildInfo()
	if !ok {
		return nil
	}
	file := mainFile()
	dir, pattern := filepath.Dir(file), "."
	if !filepath.IsAbs(file) || !exists(file) {
		// It was built with -trimpath, or elsewhere, but may be running in its checkout.
		dir, _ = os.Getwd()
		pattern = info.Path
	}
	if strings.HasSuffix(pattern, ".test") || !nearSource(dir) {
		return nil
	}
	// A go.work that doesn't have the module was off when the program was built.
	for _, env := range [][]string{nil, {"GOWORK=off"}} {
		tool, err := toolOf(ctx, info, dir, env)
		if err != nil {
			return nil
		}
		if all, _ := tool.Packages(ctx, pattern); len(all) > 0 {
			if main := all[len(all)-1]; main.Name == "main" && main.Module != nil && main.Editable() {
				return &build{tool, all, main}
			}
		}
		if tool.GOWORK == "" {
			break
		}
	}
	return nil
}

// toolOf returns a go command that picks the files that this program's build did,
// and that neither downloads nor changes anything.
func toolOf(ctx context.Context, info *debug.BuildInfo, dir string, env []string) (*golist.Tool, error) {
	flags := []string{"-tags="} // whatever GOFLAGS says now
	for _, s := range info.Settings {
		switch {
		case slices.Contains([]string{"-tags", "-race", "-msan", "-asan"}, s.Key):
			flags = append(flags, s.Key+"="+s.Value)
		case strings.HasPrefix(s.Key, "GO") || s.Key == "CGO_ENABLED":
			env = append(env, s.Key+"="+s.Value)
		}
	}
	tool, err := golist.At(ctx, goCommand(), dir, slices.Concat(env, golist.Offline, []string{"GOTOOLCHAIN=local", "GOSUMDB=off"})...)
	if err != nil {
		return nil, err
	}
	if tool.Flags = flags; strings.Contains(tool.GOFLAGS, "-mod=mod") {
		tool.Flags = append(tool.Flags, "-mod=readonly")
	}
	return tool, nil
}

// goCommand prefers the one that built this program. That on the path may be older, or absent.
func goCommand() string {
	fn := runtime.FuncForPC(reflect.ValueOf(debug.ReadBuildInfo).Pointer())
	file, _ := fn.FileLine(fn.Entry())
	if root, _, found := strings.Cut(file, "/src/runtime/debug/"); found {
		if path, err := exec.LookPath(filepath.Join(root, "bin", "go")); err == nil {
			return path
		}
	}
	return "go"
}

// nearSource spares a service in production from running go at all.
func nearSource(dir string) bool {
	for ; dir != filepath.Dir(dir); dir = filepath.Dir(dir) {
		if exists(filepath.Join(dir, "go.mod")) || exists(filepath.Join(dir, "go.work")) {
			return true
		}
	}
	return exists(os.Getenv("GOWORK"))
}

func exists(path string) bool {
	_, err := os.Stat(path)
	return err == nil
}

// mainFile returns the file of func main, if that is what called, or "".
func mainFile() string {
	pcs := make([]uintptr, 64)
	frames := runtime.CallersFrames(pcs[:runtime.Callers(0, pcs)])
	for more := true; more; {
		var frame runtime.Frame
		if frame, more = frames.Next(); frame.Function == "main.main" {
			return filepath.FromSlash(frame.File)
		}
	}
	return ""
}
