// Package health runs the checks of the handler `health`.
package health

import (
	"cmp"
	"context"
	"fmt"
	"log/slog"
	"runtime/debug"
	"time"
)

// Checker shares one round of checks between all the probes that come during it,
// or soon after.
type Checker struct {
	timeout, cache time.Duration

	turn    chan struct{} // held for what follows
	checks  []*check
	healthy bool
	expires time.Time
}

type check struct {
	name    string
	ping    func(context.Context) error
	running chan string // gets why the run failed, or ""; nil once that has been read
	failing bool        // as the log has it
}

// New returns a Checker with no checks.
func New(timeout, cache time.Duration) *Checker {
	return &Checker{timeout: timeout, cache: cache, turn: make(chan struct{}, 1)}
}

// Add adds a check, before the first probe.
func (c *Checker) Add(name string, ping func(context.Context) error) {
	c.checks = append(c.checks, &check{name: name, ping: ping})
}

// Healthy reports whether every check passes. It waits for one round at most, and
// logs the checks whose state has changed.
func (c *Checker) Healthy(ctx context.Context, log *slog.Logger) bool {
	arrived := time.Now()
	select {
	case c.turn <- struct{}{}:
	case <-ctx.Done():
		return false
	}
	defer func() { <-c.turn }()
	if !arrived.Before(c.expires) {
		c.healthy = c.round(log)
		c.expires = time.Now().Add(c.cache)
	}
	return c.healthy
}

func (c *Checker) round(log *slog.Logger) (healthy bool) {
	// The result is every probe's, so the one that happens to ask can't cancel it.
	ctx, cancel := context.WithTimeout(context.Background(), c.timeout)
	defer cancel()
	started := make([]bool, len(c.checks))
	for i, check := range c.checks {
		started[i] = check.start(ctx)
	}
	healthy = true
	for i, check := range c.checks {
		failure, ended := "", false
		if started[i] {
			failure, ended = check.await(ctx)
		}
		if !ended {
			failure = "it hasn't returned within " + c.timeout.String()
		}
		check.report(log, failure)
		healthy = healthy && failure == ""
	}
	return healthy
}

// start runs the check, unless the run of an earlier round has yet to return.
func (c *check) start(ctx context.Context) bool {
	if c.running != nil && len(c.running) == 0 {
		return false
	}
	result := make(chan string, 1)
	c.running = result
	go func() {
		failure := "it called runtime.Goexit"
		defer func() {
			if v := recover(); v != nil {
				failure = fmt.Sprintf("it panicked: %v\n%s", v, debug.Stack())
			}
			result <- failure
		}()
		if err := c.ping(ctx); err != nil {
			failure = cmp.Or(fmt.Sprint(err), "an error with no text")
		} else {
			failure = ""
		}
	}()
	return true
}

func (c *check) await(ctx context.Context) (failure string, ended bool) {
	select {
	case failure = <-c.running:
	case <-ctx.Done():
		if len(c.running) == 0 { // it may have ended in time, while a slower one was awaited
			return "", false
		}
		failure = <-c.running
	}
	c.running = nil
	return failure, true
}

// report logs a failure once, however long it lasts. Its wording may differ each
// time, as by a port's number.
func (c *check) report(log *slog.Logger, failure string) {
	switch failing := failure != ""; {
	case failing && !c.failing:
		log.Error("health: a check is failing", "check", c.name, "error", failure)
	case !failing && c.failing:
		log.Info("health: a check passes again", "check", c.name)
	}
	c.failing = failure != ""
}
