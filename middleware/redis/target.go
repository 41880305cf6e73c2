package redis

import (
	"cmp"
	"errors"
	"net/url"
	"runtime"
	"strings"
	"time"

	goredis "github.com/redis/go-redis/v9"
	"github.com/redis/go-redis/v9/maintnotifications"
)

// target is what a URL says.
type target struct {
	connect     func() goredis.UniversalClient // which dials on demand
	poolTimeout time.Duration                  // zero unless the URL has one
}

// libraryTimeout is go-redis's default for dialling, reading and writing.
const libraryTimeout = 5 * time.Second

// poolSize carries some hundred requests a second to a Redis that is 100 ms away.
func poolSize(given int) int { return cmp.Or(given, max(64, 10*runtime.GOMAXPROCS(0))) }

// outlast keeps the library's own timeouts from ending a wait before timeout
// does, unless the URL has set them.
func outlast(timeout time.Duration, own ...*time.Duration) {
	for _, d := range own {
		*d = cmp.Or(*d, max(timeout, libraryTimeout))
	}
}

// Every kind of client gives up at a request's deadline, and has these settings.
const (
	noRetries = -1 // a command whose answer was lost may have counted
	resp2     = 2  // see visibleSocket
	oneDial   = 1  // the next request tries again
)

// overruled lists the parameters of a URL that those settings replace.
var overruled = []string{"max_retries", "protocol", "dialer_retries", "context_timeout_enabled", "disable_identity", "identity_suffix"}

func noMaintenance() *maintnotifications.Config {
	return &maintnotifications.Config{Mode: maintnotifications.ModeDisabled}
}

// parseTarget reads a URL in go-redis's form for the mode. No error quotes the
// URL, or the library's own error, since either may hold a password.
func parseTarget(mode, text string, timeout time.Duration) (target, error) {
	u, err := url.Parse(text)
	if err != nil {
		u = &url.URL{}
	}
	switch query := u.Query(); {
	case mode == "sentinel":
		return parseSentinel(text, timeout)
	case query.Has("master_name"):
		return target{}, errors.New("redis: a URL with master_name needs redis_mode: sentinel")
	case mode == "cluster" && strings.Trim(u.Path, "/0") != "":
		return target{}, errors.New("redis: a cluster has only database 0; take the path off the URL")
	case mode == "cluster":
		return parseCluster(text, timeout)
	case query.Has("addr"):
		return target{}, errors.New("redis: a URL with addr needs redis_mode: cluster or sentinel")
	}
	o, err := goredis.ParseURL(text)
	if err != nil {
		return target{}, badURL("redis://host:6379/0, or one with rediss:// or unix://", err)
	}
	o.ContextTimeoutEnabled, o.DisableIdentity, o.MaintNotificationsConfig = true, true, noMaintenance()
	o.PoolSize = poolSize(o.PoolSize)
	outlast(timeout, &o.DialTimeout, &o.ReadTimeout, &o.WriteTimeout)
	o.MaxRetries, o.Protocol, o.DialerRetries, o.Dialer = noRetries, resp2, oneDial, dialTLS(o.TLSConfig, o.DialTimeout)
	return target{func() goredis.UniversalClient { return goredis.NewClient(o) }, o.PoolTimeout}, nil
}

var errReplicas = errors.New("redis: counts are written to the primary; take the parameters that choose replicas off the URL")

func parseCluster(text string, timeout time.Duration) (target, error) {
	o, err := goredis.ParseClusterURL(text)
	switch {
	case err != nil:
		return target{}, badURL("redis://node:6379, or one with rediss://, with further nodes in addr parameters", err)
	case o.ReadOnly || o.RouteByLatency || o.RouteRandomly:
		return target{}, errReplicas
	}
	o.ContextTimeoutEnabled, o.DisableIdentity, o.MaintNotificationsConfig = true, true, noMaintenance()
	o.PoolSize = poolSize(o.PoolSize)
	outlast(timeout, &o.DialTimeout, &o.ReadTimeout, &o.WriteTimeout)
	o.MaxRetries, o.Protocol, o.DialerRetries, o.Dialer = noRetries, resp2, oneDial, dialTLS(o.TLSConfig, o.DialTimeout)
	o.DisableRoutingPolicies = true // each command has one key
	return target{func() goredis.UniversalClient { return goredis.NewClusterClient(o) }, o.PoolTimeout}, nil
}

func parseSentinel(text string, timeout time.Duration) (target, error) {
	o, err := goredis.ParseFailoverURL(text)
	switch {
	case err != nil || o.MasterName == "":
		return target{}, badURL("redis://sentinel:26379, or one with rediss://, with a master_name parameter and further sentinels in addr", err)
	case o.ReplicaOnly || o.UseDisconnectedReplicas || o.RouteByLatency || o.RouteRandomly:
		return target{}, errReplicas
	}
	o.ContextTimeoutEnabled, o.DisableIdentity = true, true
	o.PoolSize = poolSize(o.PoolSize)
	outlast(timeout, &o.DialTimeout, &o.ReadTimeout, &o.WriteTimeout)
	o.MaxRetries, o.Protocol, o.DialerRetries, o.Dialer = noRetries, resp2, oneDial, dialTLS(o.TLSConfig, o.DialTimeout)
	return target{func() goredis.UniversalClient { return goredis.NewFailoverClient(o) }, o.PoolTimeout}, nil
}

func badURL(example string, cause error) error {
	message := "redis: want a URL such as " + example
	if cause != nil && strings.Contains(cause.Error(), "unexpected option") {
		message += "; this one has a parameter that go-redis doesn't know"
	}
	return errors.New(message)
}
