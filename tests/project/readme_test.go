package project_test

import (
	"bufio"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestTheREADMEsCommandsGiveWhatItShows(t *testing.T) {
	if _, err := exec.LookPath("curl"); err != nil {
		require.Empty(t, os.Getenv("CI"), "curl is not installed")
		t.Skip("curl is not installed")
	}
	bin := t.TempDir()
	run(t, root, nil, "go", "build", "-o", bin, "./examples/bookshop", "./cmd/shallot")
	shop := exec.CommandContext(t.Context(), filepath.Join(bin, "bookshop"))
	shop.Env = append(shop.Environ(), "ADDR=127.0.0.1:0", "ADMIN_ADDR=127.0.0.1:0", "CLERK_TOKEN=")
	logs, err := shop.StderrPipe()
	require.NoError(t, err)
	require.NoError(t, shop.Start())
	t.Cleanup(func() { _ = shop.Wait() })

	swaps := []string{"go run ./examples/", bin + "/", "go run ./cmd/", bin + "/", "curl ", "curl --noproxy '*' "}
	lines := bufio.NewScanner(logs)
	for _, documented := range []string{"127.0.0.1:9501", "127.0.0.1:9502"} {
		require.True(t, lines.Scan())
		actual := regexp.MustCompile(`127\.0\.0\.1:\d+`).FindString(lines.Text())
		require.NotEmpty(t, actual, lines.Text())
		swaps = append(swaps, documented, actual)
	}
	examples := strings.Split("\n"+strings.Join(blocks(t, filepath.Join(root, "README.md"), "console"), ""), "\n$ ")[1:]
	require.Len(t, examples, 7)
	for _, example := range examples {
		command, want, _ := strings.Cut(example, "\n")
		got := run(t, root, nil, "sh", "-c", strings.NewReplacer(swaps...).Replace(command)+" 2>&1; true")
		assert.Equal(t, strings.TrimSpace(want), got, command)
	}
}
