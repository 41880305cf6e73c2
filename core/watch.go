package core

import (
	"cmp"
	"context"
	"time"

	"github.com/shallot/shallot/internal/aside"
	"github.com/shallot/shallot/internal/startup/decl"
	"github.com/shallot/shallot/internal/startup/yamldoc"
)

const watchInterval = 200 * time.Millisecond

// Watch reloads whenever one of the configuration's sources, or a file that it names, changes,
// until ctx is done.
//
// It reads the files by name and compares their contents, so it can't lose track
// of them when an editor renames one or Kubernetes swaps a symbolic link. It acts
// once two readings agree, which passes over a file that is half written.
func (c controls) Watch(ctx context.Context) {
	a, inForce := c.app, c.Config()
	if !inForce.Stack.HasSources() || !aside.Await(ctx, 0, a.started) {
		return
	}
	ticker := time.NewTicker(watchInterval)
	defer ticker.Stop()
	// A refused configuration is the one to follow: it may name a file that is yet to come.
	latest, previous := inForce, inForce.Digest
	// A second reload may have to take over from one that hangs.
	const most = 2
	var asked yamldoc.Digest
	pending, tried := 0, make(chan *decl.Config, most)
	for {
		select {
		case <-ctx.Done():
			return
		case <-a.draining.Done():
			return
		case config := <-tried:
			if latest = cmp.Or(config, latest); pending == 1 {
				asked = yamldoc.Digest{}
			}
			pending--
			continue
		case <-ticker.C:
		}
		if config := c.Config(); config != inForce {
			inForce, latest = config, config
		}
		now := latest.Peek()
		if now == previous && now != latest.Digest && now != asked && pending < most {
			asked, pending = now, pending+1
			go func() { tried <- a.reloadAndLog() }()
		}
		previous = now
	}
}
