package main

import (
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/shallot/shallot/core"
	"github.com/shallot/shallot/core/shallottest"
	"github.com/shallot/shallot/di"
)

func testApp(t *testing.T, c *di.Container) *core.App {
	t.Setenv("DATABASE", t.TempDir()+"/test.db")
	t.Setenv("SECRET", "a-secret-that-only-these-tests-use")
	return newApp(c)
}

func signIn(client *shallottest.Client, name string) string {
	credentials := `{"name": "` + name + `", "password": "open sesame"}`
	client.Send("POST", "/signup", credentials)
	return "Bearer " + client.Send("POST", "/login", credentials).Body
}

func TestOnlyItsOwnerReadsANote(t *testing.T) {
	client := shallottest.App(t, testApp(t, di.New()))
	ann, bo := signIn(client, "ann"), signIn(client, "bo")

	assert.Equal(t, 201, client.Send("POST", "/notes", `{"text": "Buy leeks"}`, "Authorization", ann).Status)
	assert.JSONEq(t, `{"id": 1, "text": "Buy leeks"}`, client.Get("/notes/1", "Authorization", ann).Body)
	assert.Equal(t, 404, client.Get("/notes/1", "Authorization", bo).Status)
	assert.Equal(t, 401, client.Get("/notes/1").Status)
}
