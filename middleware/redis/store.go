package redis

import (
	"context"
	"fmt"
	"log/slog"
	"sync/atomic"
	"time"

	goredis "github.com/redis/go-redis/v9"
)

// script runs atomically on one key, and only Redis's own clock matters to it.
//
// Its keys' prefix has the version of the stored form. Releases run side by side
// during a deployment, so a change to that form, or to the rest of the key,
// needs a new version.
type script struct {
	prefix, source, hash string
	results              int
}

func newScript(prefix string, results int, source string) script {
	return script{prefix, source, goredis.NewScript(source).Hash(), results}
}

// countScript keeps an integer that expires with its window.
var countScript = newScript("shallot:rate-limit:v1:", 2, `
local count = redis.call('INCR', KEYS[1])
local left = redis.call('PTTL', KEYS[1])
if left < 0 then
	redis.call('PEXPIRE', KEYS[1], ARGV[1])
	left = tonumber(ARGV[1])
end
return {count, left}`)

// chargeScript keeps the time at which a debt is paid, in microseconds since
// 1970, and lets it expire then. After a fail-over to a clock that is behind,
// it cuts a debt down to the most that there can be.
var chargeScript = newScript("shallot:rate-limit:smooth:v1:", 1, `
local clock = redis.call('TIME')
local now, cost, most = clock[1] * 1000000 + clock[2], tonumber(ARGV[1]), tonumber(ARGV[2])
local owed = math.max((tonumber(redis.call('GET', KEYS[1])) or 0) - now, 0)
local function keep(debt)
	redis.call('SET', KEYS[1], string.format('%.0f', now + debt), 'PX', string.format('%.0f', math.ceil(debt / 1000)))
end
if owed > most then
	owed = most
	keep(owed)
elseif owed + cost <= most then
	keep(owed + cost)
end
return {owed + cost}`)

type store struct {
	client goredis.UniversalClient
	name   string
	log    *slog.Logger

	down   atomic.Bool // as the log has it
	outage throttle
	// calm is when a cluster may count as back. With one node down, most commands succeed.
	calm atomic.Pointer[time.Time]
}

func newStore(mode, url, name string, log *slog.Logger) (*store, error) {
	connect, err := parseTarget(mode, url)
	if err != nil {
		return nil, err
	}
	newestLog.Store(&throttledLog{log: log})
	return &store{client: connect(), name: name, log: log}, nil
}

func (s *store) close() error { return s.client.Close() }

func (s *store) Count(ctx context.Context, key string, window time.Duration) (int, time.Duration, error) {
	reply, err := s.run(ctx, countScript, key, window.Milliseconds())
	if err != nil {
		return 0, 0, err
	}
	return int(reply[0]), time.Duration(reply[1]) * time.Millisecond, nil
}

func (s *store) Charge(ctx context.Context, key string, cost, most time.Duration) (time.Duration, error) {
	reply, err := s.run(ctx, chargeScript, key, cost.Microseconds(), most.Microseconds())
	if err != nil {
		return 0, err
	}
	return time.Duration(reply[0]) * time.Microsecond, nil
}

func (s *store) run(ctx context.Context, script script, key string, args ...any) ([]int64, error) {
	args = append([]any{1, script.prefix + s.name + ":" + key}, args...)
	reply, err := s.send(ctx, "evalsha", script.hash, args)
	if goredis.HasErrorPrefix(err, "NOSCRIPT") {
		reply, err = s.send(ctx, "eval", script.source, args)
	}
	if err == nil && len(reply) != script.results {
		err = fmt.Errorf("the reply has %d numbers, not %d", len(reply), script.results)
	}
	if err != nil {
		s.failed(ctx, err)
	} else if calm := s.calm.Load(); (calm == nil || time.Now().After(*calm)) && s.down.CompareAndSwap(true, false) {
		s.log.Info("rate-limit: Redis is back", "name", s.name)
	}
	return reply, err
}

// sentOnce is a command that follows a cluster's redirects, but isn't sent
// again after a failure, when it may have counted.
type sentOnce struct{ *goredis.Cmd }

func (sentOnce) NoRetry() bool { return true }

func (s *store) send(ctx context.Context, command, script string, args []any) ([]int64, error) {
	cmd := goredis.NewCmd(ctx, append([]any{command, script}, args...)...)
	cmd.SetFirstKeyPos(3)
	if err := s.client.Process(ctx, sentOnce{cmd}); err != nil {
		return nil, err
	}
	return cmd.Int64Slice()
}

func (s *store) failed(ctx context.Context, err error) {
	if cluster, ok := s.client.(*goredis.ClusterClient); ok {
		// A dead node sends no redirect, so its successor would go unnoticed for a minute.
		cluster.ReloadState(ctx)
		s.calm.Store(new(time.Now().Add(2 * time.Second)))
	} else if goredis.HasErrorPrefix(err, "MOVED") {
		err = fmt.Errorf("this is a cluster, which needs redis_mode: cluster: %w", err)
	}
	if !s.down.Load() && s.outage.allows() {
		s.down.Store(true)
		s.log.Error("rate-limit: Redis is failing", "name", s.name, "error", err)
	}
}
