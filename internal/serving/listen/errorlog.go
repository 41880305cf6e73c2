package listen

import (
	"context"
	"log"
	"log/slog"
	"regexp"
	"strings"
)

// probe matches what net/http says of a client that left, fell silent or spoke no
// TLS before its first request: a health check or a port scan, and no fault of
// the server's. net/http gives only the text.
var probe = regexp.MustCompile(`^(http: TLS handshake error|http2: server: error reading preface|timeout waiting for SETTINGS frames)` +
	`( from \S+$|.*(EOF|connection reset by peer|broken pipe|i/o timeout|closed network connection|forcibly closed by the remote host\.` +
	`|timeout waiting for client preface|does not look like a TLS handshake|HTTP request to an HTTPS server)$)`)

// errorLog returns the logger for net/http's own messages.
func errorLog(to *slog.Logger) *log.Logger { return log.New(errorWriter{to}, "", 0) }

type errorWriter struct{ log *slog.Logger }

func (w errorWriter) Write(p []byte) (int, error) {
	message, level := strings.TrimSuffix(string(p), "\n"), slog.LevelWarn
	if probe.MatchString(message) {
		level = slog.LevelDebug
	}
	w.log.Log(context.Background(), level, message)
	return len(p), nil
}
