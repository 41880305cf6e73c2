package command

import (
	"context"
	"errors"
	"os"
	"os/signal"
	"sync"
	"syscall"

	"github.com/spf13/cobra"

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
			return in.audited(func() error { return in.serve(c.Context(), watch, &logs) })
		},
	}
	in.configFlag(c)
	in.serverFlag(c, "listen only on the server `NAME`")
	c.Flags().BoolVar(&watch, "watch", false, "reload whenever the configuration or a TLS file changes")
	in.strictFlag(c)
	logs.addFlags(c)
	return c
}

func (in *invocation) serve(ctx context.Context, watch bool, logs *logging) error {
	// These come first: a supervisor may signal as soon as it reads "listening".
	stops, hangups := make(chan os.Signal, 2), make(chan os.Signal, 1)
	signal.Notify(stops, os.Interrupt, syscall.SIGTERM)
	defer signal.Stop(stops)
	signal.Notify(hangups, syscall.SIGHUP)
	defer signal.Stop(hangups)

	servers, err := in.prepare(watch)
	if err != nil {
		return err
	}
	defer logs.install(in.app, in.stderr)()
	var background sync.WaitGroup
	defer background.Wait()
	ctx, drain := context.WithCancel(ctx)
	defer drain()
	background.Go(func() { in.reloadOn(ctx, hangups) })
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
	signal.Stop(stops) // a third ends the process, even if a component won't close
	_ = in.app.Shutdown(ctx)
	return errors.Join(errors.New("stopped by a second signal, without waiting for the requests under way"), <-done)
}

// prepare gives the App its configuration, and returns the servers to listen on.
func (in *invocation) prepare(watch bool) (servers []string, err error) {
	cfg, err := in.config()
	if err != nil {
		return nil, err
	}
	if watch && cfg.Peek == nil {
		return nil, Usagef("--watch needs a configuration to watch: give one with -c PATH")
	}
	if watch && cfg.Fixed {
		printError(in.stderr, "warning: the configuration is built into the program, so --watch sees only its TLS files: give one on disk with -c PATH")
	}
	if in.server != "" {
		if _, _, err := in.plan(); err != nil {
			return nil, err
		}
		servers = append(servers, string(in.server))
	}
	inside.Of(in.app).SetConfig(cfg)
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
