// Package aside runs code that may never return, such as a user's Close or a write
// to a full pipe, so that its caller can give up on it.
package aside

import (
	"context"
	"time"
)

// Grace is how long code gets to notice that its context has ended.
const Grace = 500 * time.Millisecond

// Go runs fn, and closes done when that has ended.
func Go(fn func()) (done <-chan struct{}) {
	ended := make(chan struct{})
	go func() {
		defer close(ended)
		fn()
	}()
	return ended
}

// Await reports whether done was closed by the time ctx had been done for grace.
func Await(ctx context.Context, grace time.Duration, done <-chan struct{}) bool {
	select {
	case <-done:
		return true
	case <-ctx.Done():
		return Within(grace, done)
	}
}

// Within reports whether done was closed within limit.
func Within(limit time.Duration, done <-chan struct{}) bool {
	select {
	case <-done:
	case <-time.After(limit):
	}
	select {
	case <-done: // which wins if both are ready
		return true
	default:
		return false
	}
}
