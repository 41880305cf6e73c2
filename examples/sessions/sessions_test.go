package sessions

import (
	"net/http"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/shallot/shallot/core/shallottest"
)

func site(t *testing.T, key string) *shallottest.Client {
	return shallottest.App(t, NewApp([]byte(key), func(_, password string) bool { return password == "sesame" }))
}

func logIn(client *shallottest.Client, password string, header ...string) shallottest.Response {
	return client.Send("POST", "/login", "name=ann&password="+password, append(header, "Content-Type", "application/x-www-form-urlencoded")...)
}

func TestTheCookieOfALoginSignsInOnItsOwnSite(t *testing.T) {
	client := site(t, "one key")
	res := logIn(client, "sesame")
	assert.Equal(t, 303, res.Status)
	cookie, err := http.ParseSetCookie(res.Header.Get("Set-Cookie"))
	require.NoError(t, err)
	assert.True(t, cookie.HttpOnly && cookie.Secure)

	assert.Equal(t, "ann", client.Get("/me", "Cookie", "session="+cookie.Value).Body)
	assert.Equal(t, 401, client.Get("/me").Status)
	assert.Equal(t, 401, site(t, "another key").Get("/me", "Cookie", "session="+cookie.Value).Status)
}

func TestARefusedLoginGetsNoCookie(t *testing.T) {
	client := site(t, "one key")
	for status, res := range map[int]shallottest.Response{
		401: logIn(client, "barley"),
		403: logIn(client, "sesame", "Sec-Fetch-Site", "cross-site"),
	} {
		assert.Equal(t, status, res.Status)
		assert.Empty(t, res.Header.Get("Set-Cookie"))
	}
}
