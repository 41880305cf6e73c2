//go:build unix && !linux

package commands_test

import (
	"os"
	"testing"
)

func openTerminal(t *testing.T) (screen, terminal *os.File) {
	t.Skip("this test opens a pseudo-terminal the way Linux does")
	return nil, nil
}
