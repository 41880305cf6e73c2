package command

import (
	"context"
	"errors"
	"os"
	"os/signal"
	"sync"
	"syscall"
	"time"

	"github.com/spf13/cobra"

	"github.com/shallot/shallot/internal/aside"
	"github.com/shallot/shallot/internal/inside"
)

func (in *invocation) serveCommand() *cobra.Command {
	var watch bool
	var logs logging
	c := &cobra.Command{
		Use:   "serve",
		Short: "Check the plan and serve it",
		Long: `Check the plan and serve it.

SIGHUP reloads the configuration. SIGINT or SIGTERM waits for the requests under
way, and a second one stops waiting.`,
		Args: arguments(),
		RunE: func(c *cobra.Command, _ []string) error {
			return in.serveLogged(c.Context(), watch, &logs)
		},
	}
	in.runFlags(c)
	in.serverFlag(c, "listen only on the server `NAME`")
	c.Flags().BoolVar(&watch, "watch", false, "reload whenever the configuration, or a file of variables, secrets or certificates, changes")
	in.strictFlag(c)
	logs.addFlags(c)
	return c
}

// serveLogged sends all that serve says through a queue, its last error included,
// so that stderr can hold up neither a request nor the exit.
func (in *invocation) serveLogged(ctx context.Context, watch bool, logs *logging) error {
	// These come first: a supervisor may signal as soon as it reads "listening".
	stops, hangups, brokenPipes := make(chan os.Signal, 2), make(chan os.Signal, 1), make(chan os.Signal, 1)
	signal.Notify(stops, os.Interrupt, syscall.SIGTERM)
	defer signal.Stop(stops)
	signal.Notify(hangups, syscall.SIGHUP)
	defer signal.Stop(hangups)
	signal.Notify(brokenPipes, syscall.SIGPIPE) // which would end the process
	defer signal.Stop(brokenPipes)

	queue := newLogQueue(in.stderr, &inside.Of(in.app).Counts().LostLines)
	in.stderr = queue
	defer logs.install(in.app, queue)()
	in.audit()
	err := in.serve(ctx, watch, logs, stops, hangups)

	stopBy := inside.Of(in.app).StopBy()
	if time.Until(stopBy) < stallTime || errors.Is(err, errSecondSignal) {
		stopBy = time.Now().Add(stallTime)
	}
	if _, misused := errors.AsType[usageError](err); err != nil && !misused {
		printError(queue, err.Error())
		err = errReported
	}
	flushing, cancel := context.WithDeadline(context.Background(), stopBy)
	defer cancel()
	flushing, stop := signal.NotifyContext(flushing, os.Interrupt, syscall.SIGTERM)
	defer stop()
	queue.close(flushing)
	return err
}

var errSecondSignal = errors.New("stopped by a second signal, without waiting for the requests under way")

func (in *invocation) serve(ctx context.Context, watch bool, logs *logging, stops, hangups chan os.Signal) error {
	servers, err := in.prepare(watch)
	if err != nil {
		return err
	}

	var background sync.WaitGroup
	defer func() { aside.Within(aside.Grace, aside.Go(background.Wait)) }()
	ctx, drain := context.WithCancel(ctx)
	defer drain()
	for range 2 { // the second can take over from a reload that hangs
		background.Go(func() { in.reloadOn(ctx, hangups) })
	}
	if watch {
		background.Go(func() { inside.Of(in.app).Watch(ctx) })
	}
	background.Go(func() { logs.warnIfOverridden(ctx, in.app, in.stderr) })

	done := make(chan error, 1)
	go func() { done <- inside.Of(in.app).Run(ctx, servers...) }()
	for range 2 {
		select {
		case err := <-done:
			return err
		case <-stops:
			drain()
		}
	}
	signal.Stop(stops) // a third ends the process at once
	_ = in.app.Shutdown(ctx)
	return errors.Join(errSecondSignal, <-done)
}

// prepare gives the App its configuration, and returns the servers to listen on.
func (in *invocation) prepare(watch bool) (servers []string, err error) {
	s, err := in.adopt()
	if err != nil {
		return nil, err
	}
	if watch && !s.HasSources() {
		return nil, Usagef("--watch needs a configuration to watch: give one with -c PATH")
	}
	if watch && (s.Own == nil || s.Own.Fixed()) {
		printError(in.stderr, "warning: the configuration is built into the program, so --watch sees only its TLS files, secret files and files of variables: give one on disk with -c PATH")
	}
	if in.server != "" {
		if _, _, err := in.plan(); err != nil {
			return nil, err
		}
		servers = append(servers, string(in.server))
	}
	return servers, nil
}

func (in *invocation) reloadOn(ctx context.Context, hangups <-chan os.Signal) {
	for {
		select {
		case <-ctx.Done():
			return
		case <-hangups:
			inside.Of(in.app).ReloadAndLog()
		}
	}
}
