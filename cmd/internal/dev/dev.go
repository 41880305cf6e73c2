// Package dev keeps a service running while its source is being edited.
package dev

import (
	"context"
	"errors"
	"fmt"
	"io"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/shallot/shallot/cmd/internal/dotenv"
	"github.com/shallot/shallot/cmd/internal/gen"
	"github.com/shallot/shallot/cmd/internal/golist"
	"github.com/shallot/shallot/internal/fault"
	"github.com/shallot/shallot/internal/startup/decl"
)

const (
	pollInterval = 200 * time.Millisecond
	// retryInterval is how often go is asked after a failed build, which may lack a package that no watched folder would show.
	retryInterval = 2 * time.Second
)

// Options say what to run.
type Options struct {
	Package        string // the main package
	Config         string // in place of the service's own, if set
	Env            string
	EnvFiles       []string // beside .env
	Flags          []string // more for serve
	Stdout, Stderr io.Writer
}

// loop is one run of the command.
type loop struct {
	Options
	project *project
	temp    string // holds the binaries
	builds  int
	asked   time.Time // when go last listed the build

	service *process // nil if none is running
	behind  bool     // the last build failed, so what runs is older than the source
}

// Run builds and runs the service, and follows its files until ctx is done.
func Run(ctx context.Context, o Options) (err error) {
	l := &loop{Options: o}
	if l.project, err = findProject(ctx, o.Package, o.Config); err != nil {
		return err
	}
	l.project.variables = dotenv.With(nil, dotenv.File{Path: dotenv.Default, Optional: true})
	for _, path := range o.EnvFiles {
		l.project.variables = dotenv.With(l.project.variables, dotenv.File{Path: path})
	}
	if l.temp, err = os.MkdirTemp("", "shallot-dev-"); err != nil {
		return err
	}
	defer func() {
		l.stop()
		err = os.RemoveAll(l.temp)
	}()
	ticker := time.NewTicker(pollInterval)
	defer ticker.Stop()
	handled := l.project.scan()
	l.rebuild(ctx, handled)
	for previous := handled; ; {
		select {
		case <-ctx.Done():
			return nil
		case <-l.service.exited():
			l.sayf("the service has ended (%s): waiting for a change", l.service.cmd.ProcessState)
			l.stop()
		case <-ticker.C:
			if !maps.Equal(l.project.survey(), l.project.surveyed) || l.behind && time.Since(l.asked) > retryInterval {
				_ = l.project.learn(ctx, golist.Offline...) // The build reports what is wrong.
				l.asked = time.Now()
			}
			// Two scans that agree mean that a save of several files is over.
			now := l.project.scan()
			if maps.Equal(now, previous) && !maps.Equal(now, handled) {
				l.follow(ctx, now, handled)
				handled = now
			}
			previous = now
		}
	}
}

func (l *loop) follow(ctx context.Context, now, before snapshot) {
	if l.behind || l.service == nil || !l.project.usesCLI || now.needsRestart(before) || !l.service.reload() {
		l.rebuild(ctx, now)
	}
}

// rebuild replaces the running service, unless the new one can't be built or
// doesn't pass check. It adds to seen the files that it generates.
func (l *loop) rebuild(ctx context.Context, seen snapshot) {
	l.sayf("building")
	l.builds++
	// Windows can't overwrite a program that is running.
	binary := filepath.Join(l.temp, fmt.Sprint(l.builds), l.project.binaryName())
	env, err := l.environ()
	if err == nil {
		err = l.build(ctx, binary, env, seen)
	}
	if l.behind = err != nil; err == nil {
		l.stop()
		l.service, err = start(binary, slices.Concat([]string{"serve"}, l.sourceFlags(), l.Flags), env, l.Stdout, l.Stderr)
	}
	if err == nil || ctx.Err() != nil {
		return
	}
	_ = os.RemoveAll(filepath.Dir(binary))
	_, _ = fmt.Fprintln(l.Stderr, fault.PrintableLines(strings.TrimSpace(err.Error())))
	if l.service != nil {
		l.sayf("the build failed: the old process keeps serving")
	} else {
		l.sayf("the build failed: waiting for a change")
	}
}

func (l *loop) build(ctx context.Context, binary string, env []string, seen snapshot) error {
	var warnings fault.List
	files, err := gen.PlanAndWarn(ctx, l.project.root, &warnings, l.project.patterns()...)
	for _, line := range fault.Lines(warnings.Warnings()) {
		l.sayf("warning: %s", line)
	}
	for _, f := range files {
		if f.Stale {
			err = errors.Join(err, f.Write())
			if slices.Contains(l.project.folders, filepath.Dir(f.Path)) {
				seen.add(f.Path, true)
			}
		}
	}
	if err != nil {
		return err
	}
	if _, err := output(ctx, nil, "go", "build", "-o", binary, l.Package); err != nil || !l.project.usesCLI {
		return err
	}
	_, err = output(ctx, env, binary, append([]string{"check"}, l.sourceFlags()...)...)
	return err
}

func (l *loop) sourceFlags() (flags []string) {
	if l.Config != "" {
		flags = append(flags, "-c", l.Config)
	}
	if l.Env != "" && l.project.usesCLI { // where the flag wins over App.Env
		flags = append(flags, "--env", l.Env)
	}
	return flags
}

// environ gives the service its variables and its environment in a way that needs no command line.
func (l *loop) environ() ([]string, error) {
	var faults fault.List
	env := os.Environ()
	for name, value := range l.project.variables.Values(&faults) {
		env = append(env, name+"="+value)
	}
	if l.Env != "" {
		env = append(env, decl.EnvVariable+"="+l.Env)
	}
	return env, faults.Err()
}

func (l *loop) stop() {
	if l.service != nil {
		l.service.stop()
		_ = os.RemoveAll(filepath.Dir(l.service.cmd.Path))
		l.service = nil
	}
}

func (l *loop) sayf(format string, args ...any) {
	_, _ = fmt.Fprintf(l.Stderr, "dev: "+format+"\n", args...)
}
