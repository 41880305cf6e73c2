package command

import (
	"context"
	"errors"
	"io"
	"log"
	"log/slog"
	"os"
	"strings"
	"sync/atomic"

	"github.com/spf13/cobra"

	"github.com/shallot/shallot/core"
	"github.com/shallot/shallot/handler"
	"github.com/shallot/shallot/internal/inside"
	"github.com/shallot/shallot/internal/startup/container"
)

// logging is the logger that serve offers to a container that has none of its own.
type logging struct {
	level  *slog.Level // nil unless given
	format string
	taken  atomic.Bool
}

func (l *logging) addFlags(c *cobra.Command) {
	c.Flags().Func("log-level", "log only from `LEVEL` up: debug, info (the default), warn or error", func(text string) error {
		l.level = new(slog.Level)
		if l.level.UnmarshalText([]byte(strings.Replace(strings.ToLower(text), "warning", "warn", 1))) != nil {
			return errors.New("want debug, info, warn or error")
		}
		return nil
	})
	c.Flags().Func("log-format", "write logs in this `FORMAT`: text (key=value) or json", func(text string) error {
		if l.format = strings.ToLower(text); l.format != "text" && l.format != "json" {
			return errors.New("want text or json")
		}
		return nil
	})
}

func (l *logging) given() bool { return l.level != nil || l.format != "" }

// install offers the logger to app. For the process's own stderr it also sets
// slog's default, so that the service's calls of slog.Info obey the flags and
// share the queue, and undo puts that back.
func (l *logging) install(app *core.App, stderr *logQueue) (undo func()) {
	logger, old, output, flags := slog.Default(), slog.Default(), log.Writer(), log.Flags()
	stderr.tellLoss.Store(new(func(lines int64) {
		logger.Error("log lines were lost, since stderr had stalled or failed", "count", lines)
	}))
	if stderr.sink == os.Stderr && !l.given() {
		if output != os.Stderr { // the program has a log of its own
			return func() {}
		}
		log.SetOutput(stderr)
		return func() {
			if log.Writer() == stderr {
				log.SetOutput(output)
			}
		}
	}
	options := new(slog.HandlerOptions)
	if l.level != nil {
		options.Level = *l.level
	}
	logger = slog.New(handler.LogHandler(slog.NewTextHandler(stderr, options)))
	if l.format == "json" {
		logger = slog.New(handler.LogHandler(slog.NewJSONHandler(stderr, options)))
	}
	inside.Of(app).Registry().Add(&container.Provider{Default: true}, func() *slog.Logger {
		l.taken.Store(true)
		return logger
	})
	if stderr.sink != os.Stderr {
		return func() {}
	}
	slog.SetDefault(logger)
	log.SetOutput(hurried{log.Writer(), stderr})
	return func() {
		slog.SetDefault(old)
		log.SetOutput(output)
		log.SetFlags(flags)
	}
}

// hurried is the output of package log. slog gives its lines the level INFO,
// though one may be from log.Fatal.
type hurried struct {
	io.Writer
	queue *logQueue
}

func (h hurried) Write(line []byte) (int, error) {
	defer h.queue.hurry()
	return h.Writer.Write(line)
}

func (l *logging) warnIfOverridden(ctx context.Context, app *core.App, stderr io.Writer) {
	if l.given() && inside.Of(app).AwaitListening(ctx) && !l.taken.Load() {
		printError(stderr, "warning: this service has its own *slog.Logger, which --log-level and --log-format don't change")
	}
}
