package builtins_test

import (
	"fmt"
	"net"
	"os"
	"os/exec"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	goredis "github.com/redis/go-redis/v9"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/shallot/shallot/tests/internal/rig"
)

func freeAddr(t *testing.T) string {
	t.Helper()
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	require.NoError(t, err)
	require.NoError(t, listener.Close())
	return listener.Addr().String()
}

// redisServer is a real redis-server on a free port.
type redisServer struct {
	addr, url string
	arguments []string
	process   *exec.Cmd
}

func startRedis(t *testing.T, arguments ...string) *redisServer {
	t.Helper()
	if _, err := exec.LookPath("redis-server"); err != nil {
		const reason = "this test needs redis-server on PATH"
		if os.Getenv("CI") != "" {
			t.Fatal(reason)
		}
		t.Skip(reason)
	}
	r := &redisServer{addr: freeAddr(t), arguments: arguments}
	r.url = "redis://" + r.addr
	t.Cleanup(r.kill)
	r.start(t)
	return r
}

func (r *redisServer) start(t *testing.T) {
	t.Helper()
	host, port, _ := net.SplitHostPort(r.addr)
	process := exec.Command("redis-server", slices.Concat(r.arguments, []string{"--bind", host, "--port", port, "--save", "", "--dir", t.TempDir()})...)
	require.NoError(t, process.Start())
	r.process = process
	awaitListener(t, r.addr)
}

func awaitListener(t *testing.T, addr string) {
	t.Helper()
	require.Eventually(t, func() bool {
		conn, err := net.Dial("tcp", addr)
		return err == nil && conn.Close() == nil
	}, rig.Patience, tick)
}

func (r *redisServer) kill() {
	if r.process != nil {
		_ = r.process.Process.Kill()
		_ = r.process.Wait()
		r.process = nil
	}
}

func (r *redisServer) client(t *testing.T) *goredis.Client {
	client := goredis.NewClient(&goredis.Options{Addr: r.addr})
	t.Cleanup(func() { _ = client.Close() })
	return client
}

// redisLimit waits long for Redis, so that a busy machine can't pass for an outage.
func redisLimit(url, options string) string {
	return `{use: rate-limit, with: {redis: "` + url + `", timeout: 10s, ` + options + "}}"
}

func TestReplicasShareOneLimit(t *testing.T) {
	yaml := global(redisLimit(startRedis(t).url, "limit: 10, per: 1h"))
	replicas := []*service{start(t, yaml), start(t, yaml)}
	assert.Equal(t, map[int]int{200: 10, 429: 90}, burst(100, func(i int) int { return statusOf(replicas[i%2].Server, "/ok") }))
	assert.Regexp(t, `^3[56]\d\d$`, replicas[0].Get("/ok").Header.Get("Retry-After"))
}

func TestARedisWindowEnds(t *testing.T) {
	s := start(t, global(redisLimit(startRedis(t).url, "limit: 1, per: 300ms, fail: closed")))
	for _, status := range []int{200, 429, 200} {
		require.Eventually(t, func() bool { return statusOf(s.Server, "/ok") == status }, rig.Patience, tick)
	}
}

// The keys here are what deployed releases have stored. They must not change.
func TestTheRedisFormatIsVersion1(t *testing.T) {
	r := startRedis(t)
	const (
		byAddress = "shallot:rate-limit:v1:rate-limit:5:3600000:ip:127.0.0.1"
		byHeader  = "shallot:rate-limit:v1:api-limit:9:60000:header=X-Api-Key:ba7816bf8f01cfea414140de5dae2223"
	)
	client := r.client(t)
	require.NoError(t, client.Set(t.Context(), byAddress, 4, 0).Err()) // and with no expiry, which must heal
	s := start(t, "dependencies: {api-limit: "+redisLimit(r.url, "limit: 9, header: x-api-key")+"}\n"+
		global(redisLimit(r.url, "limit: 5, per: 1h"), "api-limit"))
	assert.Equal(t, 200, s.Get("/ok", "X-Api-Key", "abc").Status)
	assert.Equal(t, 429, s.Get("/ok", "X-Api-Key", "abc").Status)

	assert.ElementsMatch(t, []string{byAddress, byHeader}, client.Keys(t.Context(), "*").Val())
	assert.Equal(t, []any{"6", "1"}, client.MGet(t.Context(), byAddress, byHeader).Val())
	assert.InDelta(t, time.Hour, client.PTTL(t.Context(), byAddress).Val(), float64(time.Minute))
}

// load sends requests until the test ends, and counts their statuses.
type load struct{ counts [600]atomic.Int64 }

func startLoad(t *testing.T, s *rig.Server) *load {
	l, wg := new(load), new(sync.WaitGroup)
	t.Cleanup(wg.Wait)
	for range 8 {
		wg.Go(func() {
			for i := 0; i < 20_000 && t.Context().Err() == nil; i++ {
				l.counts[statusOf(s, "/ok")].Add(1)
				time.Sleep(2 * time.Millisecond)
			}
		})
	}
	return l
}

func (l *load) await(t *testing.T, status int) {
	t.Helper()
	want := l.counts[status].Load() + 100
	require.Eventually(t, func() bool { return l.counts[status].Load() >= want }, rig.Patience, tick, "100 more of %d", status)
}

func TestRateLimitRidesOutARedisRestartUnderLoad(t *testing.T) {
	for option, whileDown := range map[string]int{"": 200, "fail: closed": 503} {
		t.Run(fmt.Sprint(whileDown), func(t *testing.T) {
			r := startRedis(t)
			s := start(t, global(redisLimit(r.url, "limit: 10, per: 1h, "+option)))
			l := startLoad(t, s.Server)
			l.await(t, 429)
			assert.EqualValues(t, 10, l.counts[200].Load())

			r.kill()
			l.await(t, whileDown)
			r.start(t)
			l.await(t, 429)

			assert.Zero(t, l.counts[0].Load()+l.counts[500].Load(), "no request fails")
			if whileDown == 503 {
				assert.EqualValues(t, 20, l.counts[200].Load(), "one limit before the restart, and one after")
			}
			assert.Contains(t, s.log.String(), "Redis is back")
			failures := strings.Count(s.log.String(), "Redis is failing")
			assert.True(t, failures > 0 && failures < 20, "the outage is logged %d times", failures)
		})
	}
}

func TestRateLimitDoesNotWaitForAHungRedis(t *testing.T) {
	r := startRedis(t)
	limit := `{use: rate-limit, with: {redis: "` + r.url + `?read_timeout=1h", fail: `
	open, closed := start(t, global(limit+"open}}")), start(t, global(limit+"closed}}"))
	require.Eventually(t, func() bool { return statusOf(closed.Server, "/ok") == 200 }, rig.Patience, tick)

	require.NoError(t, r.client(t).ClientPause(t.Context(), time.Hour).Err())
	assert.Equal(t, map[int]int{200: 50}, burst(50, func(int) int { return statusOf(open.Server, "/ok") }))
	assert.Equal(t, map[int]int{503: 50}, burst(50, func(int) int { return statusOf(closed.Server, "/ok") }))
}

func TestAServiceStartsWhileRedisIsDown(t *testing.T) {
	r := startRedis(t)
	r.kill()
	s := start(t, global(redisLimit("redis://:hunter2@"+r.addr, "fail: closed")))
	reply := s.Get("/ok")
	assert.Equal(t, 503, reply.Status)
	assert.Equal(t, "1", reply.Header.Get("Retry-After"))
	assert.NotContains(t, s.log.String()+reply.Body, "hunter2")
}
