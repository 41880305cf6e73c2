package commands_test

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/shallot/shallot/tests/internal/golden"
)

var update = golden.Flag()

// A transcript has comments (#), commands ($), and what each command gave:
// stdout, then stderr (!), then the exit code.
func TestTranscripts(t *testing.T) {
	t.Chdir("testdata")
	t.Setenv("SHOP_TOKEN", "from-the-environment")
	files, err := filepath.Glob("*.txt")
	require.NoError(t, err)
	require.NotEmpty(t, files)
	for _, file := range files {
		t.Run(file, func(t *testing.T) {
			var got strings.Builder
			for line := range strings.Lines(golden.Read(t, file)) {
				if strings.HasPrefix(line, "# ") {
					got.WriteString(line)
				} else if command, ok := strings.CutPrefix(line, "$"); ok {
					got.WriteString(line + transcribe(run(t, strings.Fields(command)...)))
				}
			}
			golden.Equal(t, file, got.String(), *update)
		})
	}
}

func transcribe(r result) string {
	text := r.stdout
	for line := range strings.Lines(r.stderr) {
		text += strings.TrimSpace("! "+line) + "\n"
	}
	return strings.ReplaceAll(text, filepath.Base(os.Args[0]), "service") + fmt.Sprintf("[exit %d]\n\n", r.code)
}
