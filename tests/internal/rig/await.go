package rig

import (
	"context"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
)

// Await returns the next value from ch, and fails the test if none comes.
func Await[T any](t testing.TB, ch <-chan T) (value T) {
	t.Helper()
	select {
	case value = <-ch:
	case <-time.After(Patience):
		require.FailNow(t, "the awaited event never came")
	}
	return value
}

// AwaitText waits until the log has text in it.
func (l *Log) AwaitText(t testing.TB, text string) {
	t.Helper()
	for deadline := time.Now().Add(Patience); !strings.Contains(l.String(), text); time.Sleep(2 * time.Millisecond) {
		require.True(t, time.Now().Before(deadline), "%q never came in the log:\n%s", text, l)
	}
}

// Context returns a context that ends with the test, or with its Patience.
func Context(t testing.TB) context.Context {
	ctx, cancel := context.WithTimeout(t.Context(), Patience)
	t.Cleanup(cancel)
	return ctx
}
