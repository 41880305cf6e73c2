// Package rig runs an App on loopback for the black-box tests.
package rig

import (
	"bufio"
	"bytes"
	"context"
	"encoding/json"
	"io"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"os"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/shallot/shallot/config"
	"github.com/shallot/shallot/core"
	"github.com/shallot/shallot/di"
)

// Patience is how long a test waits for something that should happen at once.
const Patience = 20 * time.Second

// Config parses yaml as the file test.yaml, which must have no mistakes.
func Config(t testing.TB, yaml string) *config.Config {
	t.Helper()
	cfg, err := config.Parse("test.yaml", []byte(yaml))
	require.NoError(t, err)
	return cfg
}

// Log collects what an App logs.
type Log struct {
	mu   sync.Mutex
	text bytes.Buffer
}

// NewLog makes the Apps on c log to the Log that it returns.
func NewLog(c *di.Container) *Log {
	l := new(Log)
	c.Provide(slog.New(slog.NewTextHandler(l, nil)))
	return l
}

func (l *Log) Write(p []byte) (int, error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.text.Write(p)
}

func (l *Log) String() string {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.text.String()
}

// Server is a server on loopback, with a client that follows no redirects.
type Server struct {
	URL    string
	Client *http.Client
	t      testing.TB
}

// At returns a Server for one that is already listening.
func At(t testing.TB, url string) *Server {
	transport := &http.Transport{DisableCompression: true}
	t.Cleanup(transport.CloseIdleConnections)
	return &Server{URL: url, t: t, Client: &http.Client{
		Transport:     transport,
		Timeout:       Patience,
		CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse },
	}}
}

// Serve puts the App's server "http" on a free port until the test ends.
func Serve(t testing.TB, app *core.App) *Server {
	t.Helper()
	h, err := app.Handler("http")
	require.NoError(t, err)
	t.Cleanup(func() {
		ctx, cancel := context.WithTimeout(context.Background(), Patience)
		defer cancel()
		require.NoError(t, app.Shutdown(ctx))
	})
	return ServeHandler(t, h)
}

// ServeHandler puts h on a free port until the test ends.
func ServeHandler(t testing.TB, h http.Handler) *Server {
	server := httptest.NewServer(h)
	t.Cleanup(server.Close)
	return At(t, server.URL)
}

// Reply is a response with its body read.
type Reply struct {
	Status int
	Header http.Header
	Body   string
}

// Get sends a GET. headers are names and values in turn, Host among them.
func (s *Server) Get(path string, headers ...string) Reply {
	s.t.Helper()
	return s.Do(http.MethodGet, path, nil, headers...)
}

// Do sends a request.
func (s *Server) Do(method, path string, body io.Reader, headers ...string) Reply {
	s.t.Helper()
	req, err := http.NewRequest(method, s.URL+path, body)
	require.NoError(s.t, err)
	for i := 0; i+1 < len(headers); i += 2 {
		if req.Header.Add(headers[i], headers[i+1]); strings.EqualFold(headers[i], "Host") {
			req.Host = headers[i+1]
		}
	}
	res, err := s.Client.Do(req)
	require.NoError(s.t, err)
	defer func() { _ = res.Body.Close() }()
	text, err := io.ReadAll(res.Body)
	require.NoError(s.t, err)
	return Reply{res.StatusCode, res.Header, string(text)}
}

// Cases reads a file with one JSON value on each line.
func Cases[T any](t testing.TB, file string) (cases []T) {
	t.Helper()
	data, err := os.ReadFile(file)
	require.NoError(t, err)
	for lines := bufio.NewScanner(bytes.NewReader(data)); lines.Scan(); {
		var c T
		require.NoError(t, json.Unmarshal(lines.Bytes(), &c))
		cases = append(cases, c)
	}
	return cases
}
