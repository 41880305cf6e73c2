package main

import (
	"encoding/json"
	"fmt"
	"log/slog"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/shallot/shallot/core/shallottest"
	"github.com/shallot/shallot/di"
	"github.com/shallot/shallot/internal/conform"
)

const secret = "a-secret-that-only-these-tests-use"

// container returns the container of a quiet service with an empty database.
func container(t *testing.T) *di.Container {
	t.Setenv("ADDR", "127.0.0.1:0")
	t.Setenv("DSN", filepath.Join(t.TempDir(), "test.db"))
	t.Setenv("JWT_SECRET", secret)
	c := di.New()
	c.Provide(slog.New(slog.DiscardHandler))
	di.ReplaceType(c, Passwords{Rounds: 1})
	return c
}

// visitor calls the API. Its client fails the test if a response doesn't fit the
// OpenAPI document.
type visitor struct {
	t      *testing.T
	client *conform.Client
	token  string
}

// start returns a stranger to a new service.
func start(t *testing.T) visitor { return visit(t, container(t)) }

func visit(t *testing.T, c *di.Container) visitor {
	return visitor{t: t, client: conform.App(t, newApp(c))}
}

func (v visitor) send(method, path, body string) shallottest.Response {
	v.t.Helper()
	if v.token == "" {
		return v.client.Send(method, "/api"+path, body)
	}
	return v.client.Send(method, "/api"+path, body, "Authorization", "Token "+v.token)
}

type object = map[string]any

// gets returns the body of a response that must have this status.
func (v visitor) gets(status int, method, path, body string) (answer object) {
	v.t.Helper()
	res := v.send(method, path, body)
	require.Equal(v.t, status, res.Status, "%s %s %s: %s", method, path, body, res.Body)
	if status != 204 {
		require.NoError(v.t, json.Unmarshal([]byte(res.Body), &answer))
	}
	return answer
}

// one returns the object that a response wraps under its only key.
func (v visitor) one(key string, status int, method, path, body string) object {
	v.t.Helper()
	answer := v.gets(status, method, path, body)
	require.Len(v.t, answer, 1)
	require.Contains(v.t, answer, key)
	return answer[key].(object)
}

func (v visitor) isRefused(status int, subject, message, method, path, body string) {
	v.t.Helper()
	assert.Equal(v.t, object{subject: []any{message}}, v.one("errors", status, method, path, body), "%s %s %s", method, path, body)
}

func account(name, email, password string) string {
	return fmt.Sprintf(`{"user": {"username": %q, "email": %q, "password": %q}}`, name, email, password)
}

// join registers a user, and returns them signed in.
func (v visitor) join(name string) visitor {
	v.t.Helper()
	v.token = v.one("user", 201, "POST", "/users", account(name, name+"@example.com", "open sesame"))["token"].(string)
	return v
}

func draft(title string, tags ...string) string {
	list, _ := json.Marshal(tags)
	return fmt.Sprintf(`{"article": {"title": %q, "description": "In short", "body": "At length", "tagList": %s}}`, title, list)
}

// publish returns the path of a new article.
func (v visitor) publish(title string, tags ...string) string {
	v.t.Helper()
	return "/articles/" + v.one("article", 201, "POST", "/articles", draft(title, tags...))["slug"].(string)
}

// each returns one key of every object in a list.
func each(list any, key string) []any {
	values := []any{}
	for _, item := range list.([]any) {
		values = append(values, item.(object)[key])
	}
	return values
}

func profile(name string, following bool) object {
	return object{"username": name, "bio": nil, "image": nil, "following": following}
}
