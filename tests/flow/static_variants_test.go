package flow

import (
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/shallot/shallot/core"
	"github.com/shallot/shallot/tests/internal/rig"
)

func TestAFallbackPageAnswersOnlyWhatMayBeANavigation(t *testing.T) {
	const browser = "text/html,application/xhtml+xml,*/*;q=0.8"
	sites(t, tree(t, "app.html", "app"), "fallback: app.html", core.Files{Fallback: "app.html"}, func(t *testing.T, server *rig.Server) {
		for _, c := range []struct {
			path, accept, destination string
			status                    int
		}{
			{"/s/users/7", browser, "document", 200},
			{"/s/files/report.pdf", browser, "", 200},
			{"/s/users/7", browser, "empty", 200}, // through a service worker
			{"/s/users/7", "*/*", "iframe", 200},
			{"/s/users/ann.lee", "*/*", "", 200},
			{"/s/users/ann@example.com", "", "", 200},
			{"/s/old.html", "*/*", "", 200},
			{"/s/assets/a.js", "*/*", "script", 404},
			{"/s/assets/a.js", "*/*", "", 404},
			{"/s/assets/a.css", "text/css,*/*;q=0.1", "", 404},
			{"/s/avatars/7", "image/webp,*/*;q=0.8", "image", 404},
			{"/s/api/users", "*/*", "empty", 404},
			{"/s/api/users", "application/json, text/plain, */*", "", 404},
			{"/s/api/users", "application/json, text/html;q=0", "", 404},
		} {
			reply := server.Get(c.path, "Accept", c.accept, "Sec-Fetch-Dest", c.destination)
			assert.Equal(t, c.status, reply.Status, c)
			assert.Contains(t, reply.Header["Vary"], "Accept, Sec-Fetch-Dest", c)
		}
	})
}

func TestAFallbackThatIsNoPageAnswersEveryRequest(t *testing.T) {
	sites(t, tree(t, "none.png", "png"), "fallback: none.png", core.Files{Fallback: "none.png"}, func(t *testing.T, server *rig.Server) {
		assert.Equal(t, "png", server.Get("/s/7.png", "Accept", "image/*", "Sec-Fetch-Dest", "image").Body)
	})
}
