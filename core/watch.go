package core

import (
	"context"
	"time"
)

const watchInterval = 200 * time.Millisecond

// watch reloads whenever the configuration's text or a TLS file changes, until
// ctx is done.
//
// It reads the files by name and compares their contents, so it can't lose track
// of them when an editor renames one or Kubernetes swaps a symbolic link. It acts
// once two readings agree, which passes over a file that is half written.
func (a *App) watch(ctx context.Context) {
	inForce := a.configuration()
	if inForce.Peek == nil || !await(ctx, a.started) {
		return
	}
	ticker := time.NewTicker(watchInterval)
	defer ticker.Stop()
	// A refused configuration is the one to follow: it may name a file that is yet to come.
	latest, previous := inForce, inForce.Digest
	for {
		select {
		case <-ctx.Done():
			return
		case <-a.draining.Done():
			return
		case <-ticker.C:
		}
		if config := a.configuration(); config != inForce {
			inForce, latest = config, config
		}
		now := latest.Peek()
		if now == previous && now != latest.Digest {
			latest = a.reloadAndLog()
		}
		previous = now
	}
}
