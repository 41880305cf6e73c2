package main

import (
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestAUserRegistersAndLogsIn(t *testing.T) {
	ann := start(t)
	credentials := account("ann", "ann@example.com", "open sesame")
	for _, user := range []object{
		ann.one("user", 201, "POST", "/users", credentials),
		ann.one("user", 200, "POST", "/users/login", credentials),
	} {
		ann.token = user["token"].(string)
		assert.Equal(t, object{"username": "ann", "email": "ann@example.com", "bio": nil, "image": nil, "token": ann.token}, user)
		assert.Equal(t, "ann", ann.one("user", 200, "GET", "/user", "")["username"])
	}
}

func TestBadCredentialsAreRefusedByField(t *testing.T) {
	v := start(t)
	v.join("ann")
	v.isRefused(422, "username", "can't be blank", "POST", "/users", account("", "bo@example.com", "open sesame"))
	v.isRefused(422, "password", "must have at least 8 characters", "POST", "/users", account("bo", "bo@example.com", "seven77"))
	v.isRefused(409, "username", "has already been taken", "POST", "/users", account("ann", "bo@example.com", "open sesame"))
	v.isRefused(409, "email", "has already been taken", "POST", "/users", account("bo", "ANN@example.com", "open sesame"))
	for _, path := range []string{"/users", "/users/login"} {
		v.isRefused(422, "email", "can't be blank", "POST", path, account("bo", "", "open sesame"))
		v.isRefused(422, "email", "is invalid", "POST", path, account("bo", "bo@", "open sesame"))
		v.isRefused(422, "password", "can't be blank", "POST", path, account("bo", "bo@example.com", ""))
	}
	v.isRefused(401, "credentials", "invalid", "POST", "/users/login", account("", "ann@example.com", "open barley"))
	v.isRefused(401, "credentials", "invalid", "POST", "/users/login", account("", "bo@example.com", "open sesame"))
}

func TestAnUpdateChangesOnlyWhatItNames(t *testing.T) {
	ann := start(t).join("ann")
	want := object{"username": "ann", "email": "ann@example.com", "bio": nil, "image": nil}
	for _, step := range []struct {
		key, sent string
		stored    any
	}{
		{"bio", `"Gardener"`, "Gardener"}, {"image", `"https://example.com/a.png"`, "https://example.com/a.png"},
		{"username", `"anne"`, "anne"}, {"email", `"anne@example.com"`, "anne@example.com"},
		{"bio", `""`, nil}, {"bio", `"Cook"`, "Cook"}, {"bio", `null`, nil},
		{"image", `null`, nil}, {"image", `"b.png"`, "b.png"}, {"image", `""`, nil},
	} {
		want[step.key] = step.stored
		answered := ann.one("user", 200, "PUT", "/user", `{"user": {"`+step.key+`": `+step.sent+`}}`)
		for _, user := range []object{answered, ann.one("user", 200, "GET", "/user", "")} {
			delete(user, "token")
			assert.Equal(t, want, user, step)
		}
	}
	ann.gets(200, "POST", "/users/login", account("", "anne@example.com", "open sesame"))
}

func TestAnUpdateKeepsTheRulesOfAnAccount(t *testing.T) {
	ann := start(t).join("ann")
	ann.join("bo")
	for _, key := range []string{"username", "email", "password"} {
		ann.isRefused(422, key, "can't be blank", "PUT", "/user", `{"user": {"`+key+`": ""}}`)
		ann.isRefused(422, key, "can't be blank", "PUT", "/user", `{"user": {"`+key+`": null}}`)
	}
	ann.isRefused(422, "email", "is invalid", "PUT", "/user", `{"user": {"email": "ann"}}`)
	ann.isRefused(422, "password", "must have at least 8 characters", "PUT", "/user", `{"user": {"password": "seven77"}}`)
	ann.isRefused(409, "username", "has already been taken", "PUT", "/user", `{"user": {"username": "bo"}}`)
	ann.isRefused(409, "email", "has already been taken", "PUT", "/user", `{"user": {"email": "bo@example.com"}}`)
}

func TestANewPasswordReplacesTheOld(t *testing.T) {
	ann := start(t).join("ann")
	old := "open sesame"
	for _, password := range []string{"eight888", strings.Repeat("é", 64)} {
		ann.gets(200, "PUT", "/user", `{"user": {"password": "`+password+`"}}`)
		ann.gets(200, "POST", "/users/login", account("", "ann@example.com", password))
		ann.gets(401, "POST", "/users/login", account("", "ann@example.com", old))
		old = password
	}
}

func TestABadTokenIsRefusedEvenWhereNoneIsNeeded(t *testing.T) {
	v := start(t)
	v.join("ann")
	issue := func(tokens Tokens) string {
		token, err := tokens.Issue("nobody")
		require.NoError(t, err)
		return token
	}
	for _, v.token = range []string{
		"garbage",
		issue(Tokens{Secret: secret, Lifetime: time.Hour}),
		issue(Tokens{Secret: secret, Lifetime: -time.Hour}),
		issue(Tokens{Secret: "another secret", Lifetime: time.Hour}),
	} {
		v.isRefused(401, "token", "is invalid", "POST", "/articles", draft("Leeks"))
		v.isRefused(401, "token", "is invalid", "GET", "/profiles/ann", "")
	}
}

func TestAProfileShowsWhetherTheViewerFollows(t *testing.T) {
	stranger := start(t)
	ann, bo := stranger.join("ann"), stranger.join("bo")
	for range 2 {
		assert.Equal(t, profile("bo", true), ann.one("profile", 200, "POST", "/profiles/bo/follow", ""))
	}
	assert.Equal(t, profile("bo", true), ann.one("profile", 200, "GET", "/profiles/bo", ""))
	assert.Equal(t, profile("bo", false), stranger.one("profile", 200, "GET", "/profiles/bo", ""))
	assert.Equal(t, profile("ann", false), bo.one("profile", 200, "GET", "/profiles/ann", ""))
	assert.Equal(t, profile("bo", false), ann.one("profile", 200, "DELETE", "/profiles/bo/follow", ""))

	stranger.isRefused(404, "profile", "not found", "GET", "/profiles/cy", "")
	ann.isRefused(404, "profile", "not found", "POST", "/profiles/cy/follow", "")
	ann.isRefused(404, "profile", "not found", "DELETE", "/profiles/cy/follow", "")
}
