//go:build unix

package builtins_test

import (
	"context"
	"net"
	"regexp"
	"strconv"
	"sync"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/shallot/shallot/tests/internal/rig"
)

// relay passes connections on to addr, and holds back what the client sends for as
// long as delay says. It returns its own URL.
func relay(t *testing.T, addr string, delay *atomic.Int64) string {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	require.NoError(t, err)
	var wg sync.WaitGroup
	t.Cleanup(wg.Wait)
	context.AfterFunc(t.Context(), func() { _ = listener.Close() })
	pass := func(to, from net.Conn, delay *atomic.Int64) {
		defer context.AfterFunc(t.Context(), func() { _ = from.Close() })()
		defer func() { _ = to.Close() }()
		for buffer := make([]byte, 4096); ; {
			n, err := from.Read(buffer)
			time.Sleep(time.Duration(delay.Load()))
			if _, failed := to.Write(buffer[:n]); err != nil || failed != nil {
				return
			}
		}
	}
	wg.Go(func() {
		for client, err := listener.Accept(); err == nil; client, err = listener.Accept() {
			if server, err := net.Dial("tcp", addr); err == nil {
				wg.Go(func() { pass(server, client, delay) })
				wg.Go(func() { pass(client, server, new(atomic.Int64)) })
			}
		}
	})
	return "redis://" + listener.Addr().String()
}

func delayOf(d time.Duration) *atomic.Int64 {
	delay := new(atomic.Int64)
	delay.Store(int64(d))
	return delay
}

func (r *redisServer) signal(t *testing.T, s syscall.Signal) {
	require.NoError(t, r.process.Process.Signal(s))
}

func (r *redisServer) scriptsRun(t *testing.T) (n int) {
	stats := r.client(t).Info(t.Context(), "commandstats").Val()
	for _, m := range regexp.MustCompile(`cmdstat_eval\w*:calls=(\d+)`).FindAllStringSubmatch(stats, -1) {
		calls, _ := strconv.Atoi(m[1])
		n += calls
	}
	return n
}

func TestAFloodFromOneClientPassesExactlyTheLimit(t *testing.T) {
	for _, algorithm := range []string{"window", "smooth"} {
		t.Run(algorithm, func(t *testing.T) {
			r := startRedis(t)
			url := relay(t, r.addr, delayOf(20*time.Millisecond)) + "?pool_size=4"
			yaml := global(`{use: rate-limit, with: {redis: "` + url + `", timeout: 20s, limit: 10, per: 1h, algorithm: ` + algorithm + "}}")
			replicas, statuses := []*service{start(t, yaml), start(t, yaml)}, map[int]int{}
			for range 3 {
				for status, n := range burst(900, func(i int) int { return statusOf(replicas[i%2].Server, "/ok") }) {
					statuses[status] += n
				}
			}
			assert.Equal(t, map[int]int{200: 10, 429: 2690}, statuses)
			assert.Less(t, r.scriptsRun(t), 100, "the flood doesn't reach Redis")
			assert.NotContains(t, replicas[0].log.String(), "failing")
		})
	}
}

func TestWaitingForThePoolIsNoOutage(t *testing.T) {
	url := relay(t, startRedis(t).addr, delayOf(20*time.Millisecond)) + "?pool_size=1"
	distinct := func(s *service) map[int]int {
		return burst(100, func(i int) int { return statusOf(s.Server, "/ok", "X-Key", strconv.Itoa(i%50)) })
	}
	patient := start(t, global(`{use: rate-limit, with: {redis: "`+url+`", timeout: 1s, limit: 1, per: 1h, header: X-Key}}`))
	assert.Equal(t, map[int]int{200: 50, 429: 50}, distinct(patient))

	hasty := start(t, global(`{use: rate-limit, with: {redis: "`+url+`&pool_timeout=1ms", timeout: 10s, limit: 1, per: 1h, header: X-Key}}`))
	statuses := distinct(hasty)
	assert.Zero(t, statuses[200], "whoever can't wait is refused, though fail is open")
	assert.Positive(t, statuses[503])
	assert.Contains(t, hasty.log.String(), "raise pool_size")
}

func TestDeletingItsKeyLetsARefusedClientIn(t *testing.T) {
	r := startRedis(t)
	s := start(t, global(redisLimit(r.url, "limit: 1, per: 1h")))
	assert.Equal(t, map[int]int{200: 1, 429: 4}, burst(5, func(int) int { return statusOf(s.Server, "/ok") }))
	require.NoError(t, r.client(t).FlushAll(t.Context()).Err())
	require.Eventually(t, func() bool { return statusOf(s.Server, "/ok") == 200 }, rig.Patience, tick)
}

func TestAfterOneTimeoutNoRequestWaitsForRedis(t *testing.T) {
	r := startRedis(t)
	s := start(t, global("{use: concurrency-limit, with: {max: 20}}", `{use: rate-limit, with: {redis: "`+r.url+`", timeout: 2s, limit: 1, per: 1h}}`))
	require.Equal(t, 200, s.Get("/ok").Status)
	r.signal(t, syscall.SIGSTOP)
	require.Equal(t, 200, s.Get("/ok").Status)

	// Were each to wait, these would fill the concurrency limit five times over.
	assert.Equal(t, map[int]int{200: 100}, burst(100, func(i int) int {
		time.Sleep(time.Duration(i) * 15 * time.Millisecond)
		return statusOf(s.Server, "/ok")
	}))
	r.signal(t, syscall.SIGCONT)
	require.Eventually(t, func() bool { return statusOf(s.Server, "/ok") == 429 }, rig.Patience, tick)
	assert.Less(t, r.scriptsRun(t), 15, "one probe at a time")
}

func TestFailLocalCountsInMemoryWhileRedisIsDown(t *testing.T) {
	const options = "limit: 2, per: 1h, header: X-Key, max_clients: 10"
	for name, yaml := range map[string]func(url string) string{
		"written":   func(url string) string { return global(redisLimit(url, options+", fail: local, algorithm: smooth")) },
		"edition 2": func(url string) string { return "edition: 2\n" + global(redisLimit(url, options)) },
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			r := startRedis(t)
			s := start(t, yaml(r.url))
			send := func(key string) map[int]int {
				return burst(10, func(int) int { return statusOf(s.Server, "/ok", "X-Key", key) })
			}
			assert.Equal(t, map[int]int{200: 2, 429: 8}, send("early"))
			r.kill()
			assert.Equal(t, map[int]int{200: 2, 429: 8}, send("late"))
			time.Sleep(1100 * time.Millisecond) // past the time at which a refusal is confirmed
			assert.Equal(t, map[int]int{429: 10}, send("early"))
			assert.NotContains(t, s.log.String(), "max_clients")
		})
	}
}

func TestALongTimeoutForRedisIsObeyed(t *testing.T) {
	t.Parallel()
	delay := delayOf(0)
	s := start(t, global(redisLimit(relay(t, startRedis(t).addr, delay), "fail: closed")))
	require.Equal(t, 200, s.Get("/ok").Status)
	delay.Store(int64(5500 * time.Millisecond)) // go-redis's own limit is 5 s
	assert.Equal(t, 200, s.Get("/ok").Status)
	delay.Store(0)
}
