package redis

import (
	"context"
	"fmt"
	"log/slog"
	"sync/atomic"
	"time"

	goredis "github.com/redis/go-redis/v9"
	"github.com/redis/go-redis/v9/maintnotifications"
)

// keyPrefix has the version of the stored form: an integer that expires with
// its window. Releases run side by side during a deployment, so a change to that
// form, or to the rest of the key, needs a new version.
const keyPrefix = "shallot:rate-limit:v1:"

// countScript runs atomically, and only Redis's own clock matters to it.
const countScript = `
local count = redis.call('INCR', KEYS[1])
local left = redis.call('PTTL', KEYS[1])
if left < 0 then
	redis.call('PEXPIRE', KEYS[1], ARGV[1])
	left = tonumber(ARGV[1])
end
return {count, left}`

type store struct {
	client *goredis.Client
	script *goredis.Script
	name   string
	log    *slog.Logger
	down   atomic.Bool // so that an outage is logged once, not for each request
}

func newStore(url, name string, log *slog.Logger) (*store, error) {
	options, err := goredis.ParseURL(url)
	if err != nil {
		return nil, err
	}
	options.Protocol = 2 // see visibleSocket
	options.Dialer = dialTLS(options.TLSConfig, options.DialTimeout)
	options.ContextTimeoutEnabled = true
	options.MaxRetries = -1 // a command whose answer was lost may have counted
	options.DialerRetries = 1
	options.DisableIdentity = true
	options.MaintNotificationsConfig = &maintnotifications.Config{Mode: maintnotifications.ModeDisabled}
	return &store{client: goredis.NewClient(options), script: goredis.NewScript(countScript), name: name, log: log}, nil
}

func (s *store) Count(ctx context.Context, key string, window time.Duration) (int, time.Duration, error) {
	reply, err := s.script.Run(ctx, s.client, []string{keyPrefix + s.name + ":" + key}, window.Milliseconds()).Int64Slice()
	if err == nil && len(reply) != 2 {
		err = fmt.Errorf("the reply has %d numbers, not 2", len(reply))
	}
	if err != nil {
		if s.down.CompareAndSwap(false, true) {
			s.log.Error("rate-limit: Redis is failing", "name", s.name, "error", err)
		}
		return 0, 0, err
	}
	if s.down.CompareAndSwap(true, false) {
		s.log.Info("rate-limit: Redis is back", "name", s.name)
	}
	return int(reply[0]), time.Duration(reply[1]) * time.Millisecond, nil
}
