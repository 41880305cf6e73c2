package redis

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"strconv"
	"sync/atomic"
	"time"

	goredis "github.com/redis/go-redis/v9"

	"github.com/shallot/shallot/middleware/internal/limit"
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

// store counts for one limit.
type store struct {
	redis   *connection
	name    string
	refused refusals
	log     *slog.Logger

	down   atomic.Bool // as the log has it
	outage throttle
	busy   throttle
	// calm is when a cluster may count as back. With one node down, most commands succeed.
	calm atomic.Pointer[time.Time]
}

func newStore(o RateLimitOptions, name string, log *slog.Logger) (*store, error) {
	o.FillDefaults()
	to, err := parseTarget(o.RedisMode, string(o.Redis), o.Timeout)
	if err != nil {
		return nil, err
	}
	newestLog.Store(&throttledLog{log: log})
	return &store{
		redis: connect(to, o.Timeout), name: name,
		refused: refusals{byKey: map[string]refusal{}}, log: log,
	}, nil
}

func (s *store) Count(ctx context.Context, key string, window time.Duration) (int, time.Duration, error) {
	t, err := s.ask(ctx, countScript, key, func(reply []int64) tally {
		t := tally{count: int(reply[0]), left: time.Duration(reply[1]) * time.Millisecond}
		if t.count > limit.In(ctx) {
			t.wait = t.left
		}
		return t
	}, window.Milliseconds())
	return t.count, t.left, err
}

func (s *store) Charge(ctx context.Context, key string, cost, most time.Duration) (time.Duration, error) {
	t, err := s.ask(ctx, chargeScript, key, func(reply []int64) tally {
		debt := time.Duration(reply[0]) * time.Microsecond
		return tally{left: debt, wait: debt - most}
	}, cost.Microseconds(), most.Microseconds())
	return t.left, err
}

// ask runs script for a client, unless that is known to be refused. If Redis
// fails, the error comes with what is known, and the option fail decides.
func (s *store) ask(ctx context.Context, script script, client string, read func([]int64) tally, args ...any) (tally, error) {
	// A refusal holds only for the limit that it was made under.
	under := client + ":" + strconv.Itoa(limit.In(ctx))
	t, refused, confirm := s.refused.get(under)
	if refused && !confirm {
		return t, nil
	}
	key := script.prefix + s.name + ":" + client
	err := s.redis.do(ctx, key, func(ctx context.Context) error {
		if !confirm { // it may have been refused while it waited for its turn
			if t, refused, confirm = s.refused.get(under); refused && !confirm {
				return nil
			}
		}
		asked := time.Now()
		reply, err := s.run(ctx, script, append([]any{1, key}, args...))
		if err != nil {
			return err
		}
		if t = read(reply); t.wait > 0 {
			s.refused.add(under, t, asked)
		} else if confirm {
			s.refused.forget(under)
		}
		return nil
	})
	if confirm || !refused {
		s.report(ctx, err)
	}
	if refused && errors.Is(err, limit.ErrBusy) {
		return t, nil
	} else if refused && err != nil {
		s.refused.doubt(under)
	}
	return t, err
}

func (s *store) run(ctx context.Context, script script, args []any) ([]int64, error) {
	reply, err := s.send(ctx, "evalsha", script.hash, args)
	if goredis.HasErrorPrefix(err, "NOSCRIPT") {
		reply, err = s.send(ctx, "eval", script.source, args)
	}
	if err == nil && len(reply) != script.results {
		err = fmt.Errorf("the reply has %d numbers, not %d", len(reply), script.results)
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
	if err := s.redis.client.Process(ctx, sentOnce{cmd}); err != nil {
		return nil, err
	}
	return cmd.Int64Slice()
}

// report logs when Redis begins to fail, and when it is back.
func (s *store) report(ctx context.Context, err error) {
	switch _, cluster := s.redis.client.(*goredis.ClusterClient); {
	case err == nil:
		if calm := s.calm.Load(); (calm == nil || time.Now().After(*calm)) && s.down.CompareAndSwap(true, false) {
			s.log.InfoContext(ctx, "rate-limit: Redis is back", "name", s.name)
		}
		return
	case errors.Is(err, limit.ErrBusy):
		if s.busy.allows() {
			s.log.WarnContext(ctx, "rate-limit: more requests come than the connections to Redis carry, so some get a 503: raise pool_size in the URL", "name", s.name)
		}
		return
	case cluster:
		s.calm.Store(new(time.Now().Add(2 * time.Second)))
	case goredis.HasErrorPrefix(err, "MOVED"):
		err = fmt.Errorf("this is a cluster, which needs redis_mode: cluster: %w", err)
	}
	if !s.down.Load() && s.outage.allows() {
		s.down.Store(true)
		s.log.ErrorContext(ctx, "rate-limit: Redis is failing", "name", s.name, "error", err)
	}
}
