package main

import (
	"context"
	"database/sql"
	"fmt"
	"net/http"
	"net/http/httptest"
	"os"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/shallot/shallot/core"
	"github.com/shallot/shallot/core/shallottest"
	"github.com/shallot/shallot/di"
	"github.com/shallot/shallot/handler"
	"github.com/shallot/shallot/internal/conform"
)

// behindItsBack opens the service's database a second time.
func behindItsBack(t *testing.T) *sql.DB {
	db, err := sql.Open("sqlite", os.Getenv("DSN")+"?_pragma=busy_timeout(5000)")
	require.NoError(t, err)
	t.Cleanup(func() { assert.NoError(t, db.Close()) })
	return db
}

func TestARequestThatFailsHalfwayChangesNothing(t *testing.T) {
	ann := start(t).join("ann")
	_, err := behindItsBack(t).Exec(`CREATE TRIGGER broken BEFORE INSERT ON tags BEGIN SELECT raise(ABORT, 'disk full'); END`)
	require.NoError(t, err)
	ann.isRefused(500, "body", "Internal Server Error", "POST", "/articles", draft("Leeks", "soup"))
	ann.publish("Onions")
	assert.Equal(t, []any{"Onions"}, each(ann.gets(200, "GET", "/articles", "")["articles"], "title"))
}

func TestARequestThatIsRefusedAfterAWriteChangesNothing(t *testing.T) {
	c := container(t)
	c.Register("second-thoughts", func(req *handler.Request, next handler.Handler) (handler.Response, error) {
		if res, err := next.Handle(req); err != nil || req.HTTP().Header.Get("X-Refuse") == "" {
			return res, err
		}
		return handler.Problem(409, "on second thoughts"), nil
	})
	app := newApp(c)
	app.Router("http").UseAt("/api/articles", core.Use("second-thoughts", core.Priority(-100)))
	client := shallottest.App(t, app)
	ann := visitor{t: t, client: conform.App(t, app)}.join("ann")
	assert.Equal(t, 409, client.Send("POST", "/api/articles", draft("Leeks"), "Authorization", "Token "+ann.token, "X-Refuse", "yes").Status)
	assert.Empty(t, ann.gets(200, "GET", "/articles", "")["articles"])
}

func TestConcurrentRequestsAllTakeEffect(t *testing.T) {
	app := newApp(container(t))
	ann := visitor{t: t, client: conform.App(t, app)}.join("ann")
	path := ann.publish("Leeks")
	service, err := app.Handler("http")
	require.NoError(t, err)
	var checking sync.Mutex
	send := func(method, path, body string) int { // as a visitor's, but on any goroutine
		req, w := httptest.NewRequest(method, "/api"+path, strings.NewReader(body)), httptest.NewRecorder()
		req.Header = http.Header{"Authorization": {"Token " + ann.token}, "Content-Type": {"application/json"}}
		service.ServeHTTP(w, req)
		checking.Lock()
		defer checking.Unlock()
		assert.NoError(t, ann.client.Check(method, "/api"+path, shallottest.Response{Status: w.Code, Header: w.Header(), Body: w.Body.String()}))
		return w.Code
	}

	const clients = 20
	registered := make([]int, clients)
	var wg sync.WaitGroup
	for i := range clients {
		wg.Go(func() {
			registered[i] = send("POST", "/users", account("bo", fmt.Sprint(i, "@example.com"), "open sesame"))
			assert.Equal(t, 201, send("POST", "/articles", draft("Leeks", "soup")))
			assert.Equal(t, 201, send("POST", path+"/comments", remark))
			assert.Equal(t, 200, send("PUT", path, draft("Leeks", "soup")))
			assert.Equal(t, 200, send("GET", "/articles", ""))
		})
	}
	wg.Wait()
	statuses := map[int]int{}
	for _, status := range registered {
		statuses[status]++
	}
	assert.Equal(t, map[int]int{201: 1, 409: clients - 1}, statuses)
	assert.EqualValues(t, clients+1, ann.gets(200, "GET", "/articles?tag=soup", "")["articlesCount"])
	assert.Len(t, ann.gets(200, "GET", path+"/comments", "")["comments"], clients)
}

func TestTheDSNMayBeAURIOrMemory(t *testing.T) {
	for _, dsn := range []string{":memory:", "file:" + t.TempDir() + "/uri.db?mode=rwc"} {
		c := container(t)
		t.Setenv("DSN", dsn)
		ann := visit(t, c).join("ann")
		ann.gets(204, "DELETE", ann.publish("Leeks", "soup"), "")
		assert.Empty(t, ann.gets(200, "GET", "/tags", "")["tags"], "foreign keys are on")
	}
}

func TestTheWorkerGathersStatisticsWhileTheServiceRuns(t *testing.T) {
	start(t).join("ann").publish("Leeks")
	db := behindItsBack(t)
	gathered := func() bool {
		return db.QueryRow(`SELECT 1 FROM sqlite_stat1 WHERE tbl = 'articles'`).Scan(new(int)) == nil
	}
	require.False(t, gathered())

	ctx, stop := context.WithCancel(t.Context())
	done := make(chan error)
	go func() { done <- newApp(di.New()).Run(ctx) }()
	assert.Eventually(t, gathered, 30*time.Second, 10*time.Millisecond)
	stop()
	assert.NoError(t, <-done)
}
