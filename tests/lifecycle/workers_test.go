package lifecycle

import (
	"context"
	"errors"
	"fmt"
	"runtime"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/shallot/shallot/annotations"
	"github.com/shallot/shallot/config"
	"github.com/shallot/shallot/core"
	"github.com/shallot/shallot/di"
	"github.com/shallot/shallot/handler"
	"github.com/shallot/shallot/tests/internal/rig"
)

type jobOptions struct {
	Title string
	Key   config.Secret
}

type job func(context.Context) error

func (j job) Run(ctx context.Context) error { return j(ctx) }

// workshop is an App with a worker that tells what happens to it.
type workshop struct {
	*core.App
	t           *testing.T
	c           *di.Container
	log         *rig.Log
	events      chan string
	constructor any
	done        chan error
	// linger, if set, keeps a cancelled worker from ending.
	linger chan struct{}
}

func workers(t *testing.T, timeout, list string) *config.Config {
	return rig.Config(t, "servers: {http: {addr: '127.0.0.1:0', shutdown_timeout: "+timeout+"}}\nworkers: "+list)
}

func newWorkshop(t *testing.T, cfg *config.Config) *workshop {
	w := &workshop{t: t, c: di.New(), events: make(chan string, 100), done: make(chan error, 1)}
	w.App, w.log = core.New(cfg, w.c), rig.NewLog(w.c)
	w.constructor = w.newJob
	w.c.Register("job", w.constructor)
	return w
}

func (w *workshop) newJob(o jobOptions) (job, func()) {
	return func(ctx context.Context) error {
		w.events <- "start " + o.Title
		switch o.Title {
		case "brief":
			return nil
		case "failing":
			return fmt.Errorf("%w: %s", errors.ErrUnsupported, string(o.Key))
		case "panicking":
			panic(string(o.Key))
		case "exiting":
			runtime.Goexit()
		}
		if <-ctx.Done(); w.linger != nil {
			<-w.linger
		}
		w.events <- "stop " + o.Title
		return ctx.Err()
	}, func() { w.events <- "close " + o.Title }
}

func (w *workshop) run() *rig.Server {
	go func() { w.done <- w.Run(context.Background()) }()
	addr, err := w.Addr(w.t.Context(), "http")
	require.NoError(w.t, err)
	return rig.At(w.t, "http://"+addr.String())
}

func (w *workshop) next(n int) (events []string) {
	for range n {
		select {
		case e := <-w.events:
			events = append(events, e)
		case <-time.After(rig.Patience):
			require.FailNow(w.t, "too few events", "%q", events)
		}
	}
	return events
}

func (w *workshop) end() {
	require.NoError(w.t, w.Shutdown(w.t.Context()))
	require.NoError(w.t, <-w.done)
}

func titled(title string) string { return "{use: job, with: {key: hunter22, title: " + title + "}}" }

func TestAWorkerRunsFromListeningUntilRequestsHaveDrained(t *testing.T) {
	w := newWorkshop(t, workers(t, "1m", titled("a")))
	w.Router("http").Get("/", handler.Func(func(req *handler.Request) (handler.Response, error) {
		w.events <- "request"
		<-req.ShuttingDown()
		time.Sleep(50 * time.Millisecond) // a worker that is cancelled too early would now say so
		w.events <- "answer"
		return handler.Text(200, ""), nil
	}))
	_, err := w.Check()
	require.NoError(t, err)
	_, err = w.Handler("http")
	require.NoError(t, err)
	assert.Contains(t, w.log.String(), "only Run starts the workers")
	assert.Empty(t, w.events)

	server := w.run()
	assert.Equal(t, []string{"start a"}, w.next(1))
	status := make(chan int)
	go func() { status <- server.Get("/").Status }()
	assert.Equal(t, []string{"request"}, w.next(1))
	w.end()
	assert.Equal(t, 200, <-status)
	assert.Equal(t, []string{"answer", "stop a", "close a"}, w.next(3))
}

func TestAWorkerThatFailsShutsTheAppDown(t *testing.T) {
	for title, want := range map[string]string{
		"failing":   "unsupported operation: [hidden]",
		"panicking": "it panicked: [hidden]",
		"exiting":   "it called runtime.Goexit",
	} {
		w := newWorkshop(t, workers(t, "1m", "["+titled(title)+", "+titled("other")+"]"))
		err := w.Run(t.Context())
		require.EqualError(t, err, `test.yaml:2:17: worker "job": `+want)
		assert.Equal(t, title == "failing", errors.Is(err, errors.ErrUnsupported))
		assert.Equal(t, []string{"stop other", "close other", "close " + title}, slices.DeleteFunc(w.next(5), func(e string) bool { return strings.HasPrefix(e, "start") }))
	}
}

func TestAReloadReplacesOnlyTheWorkersThatChanged(t *testing.T) {
	list := func(title string) *config.Config {
		return workers(t, "1m", "["+titled("kept")+", "+titled("brief")+", "+titled(title)+"]")
	}
	w := newWorkshop(t, list("old"))
	w.run()
	assert.ElementsMatch(t, []string{"start kept", "start brief", "start old"}, w.next(3))
	require.NoError(t, w.Reload(list("old")))
	require.Error(t, w.Reload(list("new, oops: 1")))
	require.NoError(t, w.Reload(list("new")))
	assert.Equal(t, []string{"stop old"}, w.next(1))
	assert.ElementsMatch(t, []string{"start new", "close old"}, w.next(2))

	require.NoError(t, w.Reload(workers(t, "1m", titled("new"))))
	assert.Equal(t, []string{"stop kept", "close brief", "close kept"}, w.next(3))
	w.end()
	assert.Equal(t, []string{"stop new", "close new"}, w.next(2))
	assert.Empty(t, w.events)
}

func TestAWorkerThatIsSlowToEndNeverOverlapsItsReplacement(t *testing.T) {
	w := newWorkshop(t, workers(t, "20ms", titled("old")))
	w.linger = make(chan struct{})
	w.run()
	w.next(1)
	require.NoError(t, w.Reload(workers(t, "20ms", titled("new"))))
	assert.Contains(t, w.log.String(), "hasn't ended within shutdown_timeout")
	assert.Empty(t, w.events)

	w.linger <- struct{}{}
	assert.Equal(t, []string{"stop old"}, w.next(1))
	assert.ElementsMatch(t, []string{"start new", "close old"}, w.next(2))
	w.end()
	assert.Contains(t, w.log.String(), "hasn't ended by the shutdown's deadline")
	assert.Equal(t, []string{"close new"}, w.next(1))
	close(w.linger)
}

func TestAMarkedWorkerRunsOnceHoweverItIsAlsoListed(t *testing.T) {
	for list, want := range map[string]string{"[]": "", "[job]": "", titled("listed"): "listed"} {
		w := newWorkshop(t, workers(t, "1m", list))
		annotations.Register(w.App, annotations.Worker(w.constructor))
		w.run()
		w.end()
		assert.Equal(t, []string{"start " + want, "stop " + want, "close " + want}, w.next(3))
		assert.Empty(t, w.events)
	}
}

func TestTwoMarkedWorkersOfOneTypeBothRun(t *testing.T) {
	w := newWorkshop(t, workers(t, "1m", "[]"))
	for _, title := range []string{"a", "b"} {
		constructor := func() (job, func()) { return w.newJob(jobOptions{Title: title}) }
		annotations.Register(w.App, annotations.Worker(constructor))
		annotations.Register(w.App, annotations.Worker(constructor)) // as on a type and on its constructor
	}
	w.run()
	assert.ElementsMatch(t, []string{"start a", "start b"}, w.next(2))
	w.end()
	assert.Len(t, w.events, 4)
}

func TestWhatCannotRunIsNoWorker(t *testing.T) {
	w := newWorkshop(t, workers(t, "1m", "[jbo, pool]"))
	w.c.Register("pool", new(pool))
	annotations.Register(w.App, annotations.Worker(func() label { return "" }))
	_, err := w.Check()
	require.ErrorContains(t, err, `unknown worker "jbo" (did you mean "job"?)`)
	require.ErrorContains(t, err, `"pool" is no worker: its type *lifecycle.pool needs a method Run(context.Context) error`)
	require.ErrorContains(t, err, `"lifecycle.label" is no worker`)
}

func TestAReloadStopsTheOldWorkersBeforeItStartsAnother(t *testing.T) {
	w := newWorkshop(t, workers(t, "1m", titled("old")))
	w.c.Register("other", func() job { return func(context.Context) error { w.events <- "start other"; return nil } })
	w.linger = make(chan struct{})
	w.run()
	w.next(1)
	time.AfterFunc(50*time.Millisecond, func() { close(w.linger) }) // one that starts too early would by then
	require.NoError(t, w.Reload(workers(t, "1m", "other")))
	assert.Equal(t, []string{"stop old"}, w.next(1))
	assert.ElementsMatch(t, []string{"start other", "close old"}, w.next(2))
	w.end()
}
