package lifecycle

import (
	"errors"
	"fmt"
	"net/http"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/shallot/shallot/core"
	"github.com/shallot/shallot/handler"
	"github.com/shallot/shallot/pipeline"
	"github.com/shallot/shallot/tests/internal/rig"
)

// tags records the building (+name) and closing (-name) of "tag" layers.
type tags struct {
	t      *testing.T
	mu     sync.Mutex
	events []string
	open   atomic.Int64
}

type tagOptions struct {
	Name string `yaml:"name"`
}

// tag is a layer with state. It adds its name and its count of requests to the
// response, and fails the test if it is closed while in use.
type tag struct {
	all    *tags
	name   string
	served atomic.Int64
	closed atomic.Bool
}

func registerTags(s *service) *tags {
	all := &tags{t: s.t}
	s.c.Register("tag", func(o tagOptions) (*tag, error) {
		if o.Name == "broken" {
			return nil, errors.New("no database")
		}
		all.note("+"+o.Name, 1)
		return &tag{all: all, name: o.Name}, nil
	})
	return all
}

func (all *tags) note(event string, change int64) {
	all.mu.Lock()
	defer all.mu.Unlock()
	all.events = append(all.events, event)
	all.open.Add(change)
}

func (all *tags) history() string {
	all.mu.Lock()
	defer all.mu.Unlock()
	return strings.Join(all.events, " ")
}

func (all *tags) await(history string) {
	all.t.Helper()
	eventually(all.t, history, func() bool { return len(all.history()) >= len(history) })
	require.Equal(all.t, history, all.history())
}

func (m *tag) Process(req *handler.Request, next handler.Handler) (handler.Response, error) {
	req.StageAddedHeader("X-Tag", m.name)
	req.StageHeader("X-Served-"+m.name, strconv.FormatInt(m.served.Add(1), 10))
	req.OnComplete(func(handler.Completion) {
		assert.False(m.all.t, m.closed.Load(), "%s was closed during a request", m.name)
	})
	return next.Handle(req)
}

func (m *tag) Close() {
	assert.False(m.all.t, m.closed.Swap(true), "%s was closed twice", m.name)
	m.all.note("-"+m.name, -1)
}

func tagged(names ...string) string {
	var list []string
	for _, name := range names {
		list = append(list, "{use: tag, with: {name: "+name+"}}")
	}
	return "middlewares: {http: [" + strings.Join(list, ", ") + "]}\n"
}

func TestUnchangedInstancesKeepTheirStateAndReplacedOnesClose(t *testing.T) {
	s := newService(t, servers("")+tagged("kept", "old")+saying("one"))
	tags := registerTags(s)
	server := s.run()
	server.Get("/")

	require.NoError(t, s.reload(servers("")+tagged("new", "kept")+saying("two")))
	reply := server.Get("/")
	assert.Equal(t, "two", reply.Body)
	assert.Equal(t, []string{"new", "kept"}, reply.Header["X-Tag"])
	assert.Equal(t, "2", reply.Header.Get("X-Served-Kept"))
	tags.await("+kept +old +new -old")

	s.stop()
	s.wait()
	assert.Equal(t, "+kept +old +new -old -new -kept", tags.history())
}

func TestANetHTTPMiddlewareKeepsItsStateAcrossAReload(t *testing.T) {
	yaml := servers("") + "middlewares: {http: [count]}\n"
	s := newService(t, yaml+saying("one"))
	s.c.Register("count", func(next http.Handler) http.Handler {
		var served atomic.Int64
		return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			w.Header().Set("X-Served", strconv.FormatInt(served.Add(1), 10))
			next.ServeHTTP(w, r)
		})
	})
	server := s.run()
	server.Get("/")
	require.NoError(t, s.reload(yaml+saying("two")))
	reply := server.Get("/")
	assert.Equal(t, "two", reply.Body)
	assert.Equal(t, "2", reply.Header.Get("X-Served"))
}

func TestAReplacedInstanceOutlivesAllThatItsRequestsStarted(t *testing.T) {
	wait := func(g *gate) { g.entered <- struct{}{}; <-g.open }
	for name, declare := range map[string]func(*service, *gate){
		"a handler": func(s *service, g *gate) { s.Get("/slow", g) },
		"a stream": func(s *service, g *gate) {
			s.Get("/slow", pipeline.FromHandler(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
				w.(http.Flusher).Flush()
				wait(g)
			})))
		},
		"a handler that timed out": func(s *service, g *gate) {
			s.Get("/slow", handler.Func(func(req *handler.Request) (handler.Response, error) {
				<-req.Context().Done()
				wait(g)
				return handler.Empty(204), nil
			}), core.Use("timeout", core.With(map[string]any{"after": "1ms"})))
		},
		"an after_output hook": func(s *service, g *gate) {
			s.Hook("/slow", pipeline.AfterOutput, pipeline.HookFunc(func(*pipeline.HookCall) error { wait(g); return nil }))
		},
	} {
		t.Run(name, func(t *testing.T) {
			s, g := newService(t, servers("")+tagged("old")), newGate()
			tags := registerTags(s)
			declare(s, g)
			server := s.run()
			conn := g.enter(t, server, "/slow")

			// Seeing a later plan's instance close shows that the old one had its chance.
			require.NoError(t, s.reload(servers("")+tagged("brief")))
			require.NoError(t, s.reload(servers("")+tagged("new")))
			tags.await("+old +brief +new -brief")
			assert.Equal(t, "new", server.Get("/").Header.Get("X-Tag"))

			close(g.open)
			reply, _ := conn.Reply()
			assert.Equal(t, "old", reply.Header.Get("X-Tag"))
			tags.await("+old +brief +new -brief -old")
		})
	}
}

func TestARefusedReloadChangesNothing(t *testing.T) {
	s := newService(t, servers("")+tagged("a")+saying("old"))
	tags := registerTags(s)
	server := s.run()

	for yaml, want := range map[string]string{
		servers("") + "middlewares: {http: [tga]}":                         `unknown middleware "tga"`,
		servers("") + tagged("a", "b", "broken"):                           "no database",
		`servers: {http: {addr: "localhost:0"}}`:                           "changing addr needs a restart",
		servers("h2c: true"):                                               "changing h2c needs a restart",
		servers("idle_timeout: 1s"):                                        "changing idle_timeout needs a restart",
		`servers: {http: {addr: "127.0.0.1:0"}, b: {addr: "127.0.0.1:0"}}`: `adding the server "b" needs a restart`,
	} {
		assert.ErrorContains(t, s.reload(yaml), want)
		assert.Equal(t, "old", server.Get("/").Body)
	}
	assert.Equal(t, "+a +b -b", tags.history())
}

func TestRemovingAServerNeedsARestart(t *testing.T) {
	s := newService(t, `servers: {http: {addr: "127.0.0.1:0"}, admin: {addr: "127.0.0.1:0"}}`)
	s.run()
	assert.ErrorContains(t, s.reload(servers("")), `removing the server "admin" needs a restart`)
}

func TestAHandlerFollowsReloadsAndLaterRoutes(t *testing.T) {
	s := newService(t, saying("one"))
	server := rig.Serve(t, s.app)
	s.Get("/later", text("later"))
	assert.Equal(t, 404, server.Get("/later").Status)
	require.NoError(t, s.reload(saying("two")))
	assert.Equal(t, "two", server.Get("/").Body)
	assert.Equal(t, "later", server.Get("/later").Body)
}

func TestAHundredReloadsUnderLoadFailNoRequestAndMixNoPlans(t *testing.T) {
	plan := func(n int) string {
		name := fmt.Sprint("v", n)
		return servers("") + tagged(name, "kept") + fmt.Sprintf(`
hooks: {http: [{event: before_output, match: /*, use: headers, with: {response: {set: {X-Hook: %s}}}}]}
`, name) + saying(name)
	}
	s := newService(t, plan(0))
	tags := registerTags(s)
	server := s.run()

	// Raw connections, since an HTTP client would hide a failure by trying again.
	conns := []*rig.Conn{server.Dial(), server.Dial(), server.Dial(), server.Dial()}
	var seen sync.Map
	traffic := startLoad(t, len(conns), func(i int) bool {
		reply, _, err := roundTrip(conns[i], "/")
		seen.Store(reply.Body, true)
		return assert.NoError(t, err) && assert.Equal(t, 200, reply.Status) &&
			assert.Equal(t, []string{reply.Body, "kept"}, reply.Header["X-Tag"]) && assert.Equal(t, reply.Body, reply.Header.Get("X-Hook"))
	})
	for n := 1; n <= 100; n++ {
		require.NoError(t, s.reload(plan(n)))
		traffic.advance(t, 10)
		_, served := seen.Load(fmt.Sprint("v", n))
		require.True(t, served, "plan %d served nothing", n)
	}
	traffic.halt()

	assert.Equal(t, fmt.Sprint(traffic.steps.Load()+1), server.Get("/").Header.Get("X-Served-Kept"))
	eventually(t, "the replaced instances to close", func() bool { return tags.open.Load() == 2 })
	t.Logf("%d requests", traffic.steps.Load())
}
