package main

import (
	"context"
	"database/sql"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/shallot/shallot/core"
	"github.com/shallot/shallot/core/shallottest"
	"github.com/shallot/shallot/di"
	"github.com/shallot/shallot/handler"
	"github.com/shallot/shallot/handler/bind"
	"github.com/shallot/shallot/middleware"
)

func TestWordsAreCounted(t *testing.T) {
	client := shallottest.App(t, testApp(t, di.New()))
	assert.JSONEq(t, `{"words": 2}`, client.Get("/words/count?text=buy+leeks").Body)
	assert.Equal(t, 422, client.Get("/words/count").Status)
}

func TestANameHasOnePassword(t *testing.T) {
	client := shallottest.App(t, testApp(t, di.New()))
	const right, wrong = `{"name": "ann", "password": "open sesame"}`, `{"name": "ann", "password": "open barley"}`
	assert.Equal(t, 401, client.Send("POST", "/login", right).Status)
	assert.Equal(t, 204, client.Send("POST", "/signup", right).Status)
	assert.Equal(t, 409, client.Send("POST", "/signup", wrong).Status)
	assert.Equal(t, 401, client.Send("POST", "/login", wrong).Status)
	assert.Equal(t, 200, client.Send("POST", "/login", right).Status)
}

func TestWhatFailsOrIsRefusedRollsBack(t *testing.T) {
	for status, end := range map[int]func() (handler.Response, error){
		500: func() (handler.Response, error) { panic("broken") },
		409: func() (handler.Response, error) { return handler.Problem(409, "taken"), nil },
		403: func() (handler.Response, error) { return handler.Response{}, handler.Exit(handler.Text(403, "no")) },
		402: func() (handler.Response, error) { return handler.Response{}, handler.ExitAll(handler.Text(402, "no")) },
	} {
		app := testApp(t, di.New())
		app.Router("http").Post("/broken", bind.Func(func(ctx context.Context, _ *struct{}, tx *sql.Tx, user middleware.Claims) (handler.Response, error) {
			_, err := new(NoteController).Create(ctx, &Note{Text: "Half done"}, tx, user)
			assert.NoError(t, err)
			return end()
		}), core.Use("auth"), core.Use("transaction"))
		client := shallottest.App(t, app)
		ann := signIn(client, "ann")
		assert.Equal(t, status, client.Send("POST", "/broken", "", "Authorization", ann).Status)
		assert.Equal(t, 404, client.Get("/notes/1", "Authorization", ann).Status, status)
	}
}

func TestThePolicyRefusesAnUnguardedWrite(t *testing.T) {
	app := testApp(t, di.New())
	app.Router("http").Delete("/words", handler.Func(func(*handler.Request) (handler.Response, error) { return handler.Empty(204), nil }))
	_, err := app.Check()
	assert.Regexp(t, `DELETE /words: the policy .* requires "auth"`, err)
}

func TestTheSweeperDeletesOnlyOldNotes(t *testing.T) {
	t.Setenv("ADDR", "127.0.0.1:0")
	c := di.New()
	app := testApp(t, c)
	db, err := di.Resolve[*sql.DB](c)
	require.NoError(t, err)
	_, err = db.Exec(`INSERT INTO notes (owner, text, created) VALUES ('ann', 'old', 0), ('ann', 'new', unixepoch())`)
	require.NoError(t, err)

	ctx, stop := context.WithCancel(t.Context())
	done := make(chan error)
	go func() { done <- app.Run(ctx) }()
	assert.Eventually(t, func() bool {
		var left string
		return db.QueryRow(`SELECT group_concat(text) FROM notes`).Scan(&left) == nil && left == "new"
	}, 30*time.Second, 10*time.Millisecond)
	stop()
	assert.NoError(t, <-done)
}
