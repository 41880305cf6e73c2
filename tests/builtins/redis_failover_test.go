package builtins_test

import (
	"fmt"
	"net"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	goredis "github.com/redis/go-redis/v9"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/shallot/shallot/tests/internal/rig"
)

// electionTime is how long Redis gets to agree on anything. A split vote makes it start again.
const electionTime = 3 * rig.Patience

func (r *redisServer) port() string {
	_, port, _ := net.SplitHostPort(r.addr)
	return port
}

func awaitReply(t *testing.T, client *goredis.Client, text string, command ...any) {
	t.Helper()
	require.EventuallyWithT(t, func(c *assert.CollectT) {
		reply, err := client.Do(t.Context(), command...).Result()
		assert.Contains(c, fmt.Sprint(reply, err), text)
	}, electionTime, 5*tick)
}

// startCluster returns three primaries, and after them a replica of the first.
func startCluster(t *testing.T) (nodes []*redisServer, url string) {
	var clients []*goredis.Client
	firstBus := ""
	for i := range 4 {
		_, bus, _ := net.SplitHostPort(freeAddr(t))
		node := startRedis(t, "--cluster-enabled", "yes", "--cluster-port", bus, "--cluster-node-timeout", "1500",
			"--repl-diskless-sync-delay", "0", "--cluster-require-full-coverage", "no", "--cluster-replica-validity-factor", "0")
		nodes, clients = append(nodes, node), append(clients, node.client(t))
		if i < 3 {
			require.NoError(t, clients[i].ClusterAddSlotsRange(t.Context(), i*16384/3, (i+1)*16384/3-1).Err())
			require.NoError(t, clients[i].Do(t.Context(), "cluster", "set-config-epoch", i+1).Err())
		}
		if i == 0 {
			firstBus = bus
		} else {
			require.NoError(t, clients[i].Do(t.Context(), "cluster", "meet", "127.0.0.1", nodes[0].port(), firstBus).Err())
		}
	}
	first := clients[0].ClusterMyID(t.Context()).Val()
	awaitReply(t, clients[3], "OK", "cluster", "replicate", first)
	awaitReply(t, clients[3], "master_link_status:up", "info", "replication")
	for _, client := range clients {
		awaitReply(t, client, "cluster_slots_ok:16384", "cluster", "info")
		awaitReply(t, client, "cluster_state:ok", "cluster", "info")
		awaitReply(t, client, "slave "+first, "cluster", "nodes")
	}
	return nodes, nodes[0].url + "?addr=" + nodes[1].addr + "&addr=" + nodes[2].addr
}

// startSentinels returns a primary and its replica, which three sentinels watch.
func startSentinels(t *testing.T) (nodes []*redisServer, url string) {
	primary := startRedis(t, "--repl-diskless-sync-delay", "0")
	replica := startRedis(t, "--replicaof", "127.0.0.1", primary.port())
	awaitReply(t, replica.client(t), "master_link_status:up", "info", "replication")
	var sentinels []*redisServer
	for range 3 {
		file := filepath.Join(t.TempDir(), "sentinel.conf")
		require.NoError(t, os.WriteFile(file, []byte("sentinel monitor limits 127.0.0.1 "+primary.port()+" 2\n"+
			"sentinel down-after-milliseconds limits 1500\nsentinel failover-timeout limits 3000\n"), 0o600))
		sentinels = append(sentinels, startRedis(t, file, "--sentinel"))
	}
	for _, sentinel := range sentinels {
		awaitReply(t, sentinel.client(t), "slaves=1,sentinels=3", "info", "sentinel")
	}
	return []*redisServer{primary, replica}, sentinels[0].url + "?master_name=limits&addr=" + sentinels[1].addr + "&addr=" + sentinels[2].addr
}

func TestLimitsHoldOnAClusterAndBehindSentinelsThroughAFailOver(t *testing.T) {
	for mode, startNodes := range map[string]func(*testing.T) ([]*redisServer, string){"cluster": startCluster, "sentinel": startSentinels} {
		t.Run(mode, func(t *testing.T) {
			t.Parallel()
			nodes, url := startNodes(t)
			for _, algorithm := range []string{"window", "smooth"} {
				yaml := global(redisLimit(url, "redis_mode: "+mode+", limit: 5, per: 24h, header: X-Key, fail: closed, algorithm: "+algorithm))
				replicas := []*service{start(t, yaml), start(t, yaml)}
				for key := range 12 { // enough to reach every node
					assert.Equal(t, map[int]int{200: 5, 429: 15}, burst(20, func(i int) int {
						return statusOf(replicas[i%2].Server, "/ok", "X-Key", fmt.Sprint(key))
					}), algorithm)
				}
			}
			for _, node := range nodes[:len(nodes)-1] {
				require.Positive(t, node.client(t).DBSize(t.Context()).Val())
			}
			killUnderLoad(t, nodes[0], url, mode)
		})
	}
}

func killUnderLoad(t *testing.T, primary *redisServer, url, mode string) {
	// The limit is part of the key, so one is sought whose key is on this primary.
	client, limit := primary.client(t), 5
	for client.Exists(t.Context(), fmt.Sprintf("shallot:rate-limit:v1:rate-limit:%d:86400000:ip:127.0.0.1", limit)).Err() != nil {
		limit++
		require.Less(t, limit, 50)
	}
	with := fmt.Sprintf(`{use: rate-limit, with: {redis: "%s", redis_mode: %s, limit: %d, per: 24h, fail: `, url, mode, limit)
	open, closed := start(t, global(with+"open}}")), start(t, global(with+"closed}}"))
	passing, refusing := startLoad(t, open.Server), startLoad(t, closed.Server)
	passing.await(t, 429)
	refusing.await(t, 429)
	passed, unavailable := passing.counts[200].Load(), refusing.counts[503].Load()

	primary.kill()
	require.Eventually(t, func() bool {
		return passing.counts[200].Load() > passed+int64(limit) && refusing.counts[503].Load() > unavailable
	}, rig.Patience, tick, "each answers by its fail setting")
	for _, s := range []*service{open, closed} {
		require.Eventually(t, func() bool { return statusOf(s.Server, "/ok") == 429 }, electionTime, tick, "counting resumes")
		s.awaitLog(t, "Redis is back")
		assert.Less(t, strings.Count(s.log.String(), "\n"), 50, s.log)
	}
	assert.Zero(t, passing.counts[0].Load()+passing.counts[500].Load()+passing.counts[503].Load())
	assert.Zero(t, refusing.counts[0].Load()+refusing.counts[500].Load())
}

func TestSmoothGivesTheLimitBackBitByBit(t *testing.T) {
	r := startRedis(t)
	const options = "algorithm: smooth, limit: 4, per: 4h"
	for _, use := range []string{"{use: rate-limit, with: {" + options + "}}", redisLimit(r.url, options)} {
		s := start(t, global(use))
		first := s.Get("/ok").Header
		assert.Equal(t, []string{"4", "3", "3600"}, []string{first.Get("X-Ratelimit-Limit"), first.Get("X-Ratelimit-Remaining"), first.Get("X-Ratelimit-Reset")})
		assert.Equal(t, map[int]int{200: 3, 429: 17}, burst(20, func(int) int { return statusOf(s.Server, "/ok") }))
		assert.Regexp(t, `^3[56]\d\d$`, s.Get("/ok").Header.Get("Retry-After"), "one request's share, however many were refused")
	}

	const key = "shallot:rate-limit:smooth:v1:rate-limit:4:14400000:ip:127.0.0.1"
	client, s := r.client(t), start(t, global(redisLimit(r.url, options)))
	require.Equal(t, []string{key}, client.Keys(t.Context(), "*").Val())
	assert.InDelta(t, 4*time.Hour, client.PTTL(t.Context(), key).Val(), float64(time.Minute))
	require.NoError(t, client.DecrBy(t.Context(), key, (2*time.Hour).Microseconds()).Err())
	assert.Equal(t, map[int]int{200: 2, 429: 18}, burst(20, func(int) int { return statusOf(s.Server, "/ok") }), "half the period later")

	require.NoError(t, client.IncrBy(t.Context(), key, (100*time.Hour).Microseconds()).Err())
	assert.Equal(t, "3600", s.Get("/ok").Header.Get("Retry-After"), "after a clock that was far ahead")
}

func TestGoRedisLogsThroughSlog(t *testing.T) {
	s := start(t, global(redisLimit("redis://"+freeAddr(t), "")))
	for range 5 {
		s.Get("/ok")
	}
	s.awaitLog(t, "go-redis: ")
	assert.Regexp(t, "WARN.*go-redis: .*failed to dial", s.log.String())
	assert.Equal(t, 1, strings.Count(s.log.String(), "go-redis: "))
}

func TestARedisURLMustFitItsMode(t *testing.T) {
	for options, want := range map[string]string{
		`redis: "redis://:hunter2@a?addr=b:1"`:                                         "needs redis_mode: cluster or sentinel",
		`redis: "redis://:hunter2@a?master_name=m", redis_mode: cluster`:               "needs redis_mode: sentinel",
		`redis: "redis://:hunter2@a", redis_mode: sentinel`:                            "a master_name parameter",
		`redis: "redis://:hunter2@a/3", redis_mode: cluster`:                           "only database 0",
		`redis: "redis://:hunter2@a?adr=b:1", redis_mode: cluster`:                     "a parameter that go-redis doesn't know",
		`redis: "redis://a?master_name=m&route_randomly=true", redis_mode: sentinel`:   "written to the primary",
		`redis: "redis://a?master_name=m&password=hunter2&db=x", redis_mode: sentinel`: "want a URL",
		`redis_mode: ring`: "want standalone, cluster or sentinel",
		`algorithm: leaky`: "want window or smooth",
	} {
		_, err := check(builtins(), global("{use: rate-limit, with: {"+options+"}}"))
		require.ErrorContains(t, err, want, options)
		assert.NotContains(t, err.Error(), "hunter2")
	}
}
