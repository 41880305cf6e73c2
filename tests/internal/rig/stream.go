package rig

import (
	"bufio"
	"io"
	"net"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
)

// Stream is a response whose body is still to be read.
type Stream struct {
	*http.Response
	Lines *bufio.Reader
	t     testing.TB
}

// Open sends a GET and returns once the headers have come. The body is closed
// when the test ends.
func (s *Server) Open(path string, headers ...string) *Stream {
	s.t.Helper()
	req, err := http.NewRequest(http.MethodGet, s.URL+path, nil)
	require.NoError(s.t, err)
	for i := 0; i+1 < len(headers); i += 2 {
		req.Header.Add(headers[i], headers[i+1])
	}
	res, err := s.Client.Do(req)
	require.NoError(s.t, err)
	s.t.Cleanup(func() { _ = res.Body.Close() })
	return &Stream{res, bufio.NewReader(res.Body), s.t}
}

// Until reads the body up to and including end.
func (s *Stream) Until(end string) (text string) {
	s.t.Helper()
	for !strings.HasSuffix(text, end) {
		more, err := s.Lines.ReadString(end[len(end)-1])
		require.NoError(s.t, err, "after %q", text+more)
		text += more
	}
	return text
}

// Rest reads what is left of the body.
func (s *Stream) Rest() (string, error) {
	text, err := io.ReadAll(s.Lines)
	return string(text), err
}

// Conn is a connection for requests that no HTTP client would send as they are.
type Conn struct {
	net.Conn
	In *bufio.Reader
	t  testing.TB
}

// Dial connects to a server that speaks plain HTTP/1, until the test ends.
func (s *Server) Dial() *Conn {
	s.t.Helper()
	conn, err := net.Dial("tcp", strings.TrimPrefix(s.URL, "http://"))
	require.NoError(s.t, err)
	s.t.Cleanup(func() { _ = conn.Close() })
	require.NoError(s.t, conn.SetDeadline(time.Now().Add(Patience)))
	return &Conn{conn, bufio.NewReader(conn), s.t}
}

// Send writes text as it is.
func (c *Conn) Send(text string) {
	c.t.Helper()
	_, err := io.WriteString(c, text)
	require.NoError(c.t, err)
}

// Reply reads one response, and says whether the server will close after it.
func (c *Conn) Reply() (reply Reply, closing bool) {
	c.t.Helper()
	res, err := http.ReadResponse(c.In, nil)
	require.NoError(c.t, err)
	defer func() { _ = res.Body.Close() }()
	text, err := io.ReadAll(res.Body)
	require.NoError(c.t, err)
	return Reply{res.StatusCode, res.Header, string(text)}, res.Close
}
