package main

import (
	"context"
	"io"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

type outcome struct {
	status         int
	header         http.Header
	body, terminal string
}

// visit serves an example for one request.
func visit(t *testing.T, example, method, path string, header http.Header) outcome {
	var terminal strings.Builder
	app := newApp(examples(&terminal)[example])
	h, err := app.Handler("http")
	require.NoError(t, err)
	server := httptest.NewServer(h)
	defer server.Close()

	req, err := http.NewRequest(method, server.URL+path, nil)
	require.NoError(t, err)
	req.Header = header
	res, err := server.Client().Do(req)
	require.NoError(t, err)
	body, err := io.ReadAll(res.Body)
	require.NoError(t, err)
	require.NoError(t, res.Body.Close())

	server.Close()
	require.NoError(t, app.Shutdown(context.Background())) // waits for after_output
	return outcome{res.StatusCode, res.Header, string(body), terminal.String()}
}

func TestEventsComeInOrder(t *testing.T) {
	got := visit(t, "events", "GET", "/john/info/10000", nil)
	assert.Equal(t, "User:john, uid:10000", got.body)
	assert.Equal(t, "before_serve\nafter_serve\nbefore_output\nafter_output\n", got.terminal)
}

func TestHooksOnOnePatternRunAsTheyWereBound(t *testing.T) {
	assert.Equal(t, "set name\nset site\nGoFrame\nhttps://goframe.org\n", visit(t, "same", "GET", "/", nil).body)
}

func TestHooksChangeInputAndOutput(t *testing.T) {
	for path, body := range map[string]string{
		"/user/info":        "User:user, uid:1000",
		"/user/list/1.java": "Modified output content through event, object:user, page:1",
		"/user/list/2.java": "Modified output content through event, object:user, page:2",
	} {
		assert.Equal(t, body, visit(t, "change", "GET", path, nil).body)
	}
}

func TestTheMostSpecificHookRunsFirst(t *testing.T) {
	assert.Equal(t, "/priority/show\n/priority/:name\n/priority/*any\npriority service\n",
		visit(t, "priority", "GET", "/priority/show", nil).body)
}

func TestAGroupsHookAllowsOtherOrigins(t *testing.T) {
	header := http.Header{"Origin": {"https://other.example.com"}}
	got := visit(t, "cors", "GET", "/api.v1/order", header)
	assert.Equal(t, "GET", got.body)
	assert.Equal(t, "*", got.header.Get("Access-Control-Allow-Origin"))
	assert.Empty(t, visit(t, "cors", "GET", "/api.v2/order", header).header.Get("Access-Control-Allow-Origin"))

	header.Set("Access-Control-Request-Method", "GET")
	preflight := visit(t, "cors", "OPTIONS", "/api.v1/order", header)
	assert.Equal(t, 204, preflight.status)
	assert.Equal(t, "GET", preflight.header.Get("Access-Control-Allow-Methods"))
}
