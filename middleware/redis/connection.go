package redis

import (
	"cmp"
	"context"
	"errors"
	"sync"
	"sync/atomic"
	"time"

	goredis "github.com/redis/go-redis/v9"

	"github.com/shallot/shallot/internal/serving/exchange"
	"github.com/shallot/shallot/middleware/internal/limit"
)

const (
	// A request waits for a free connection for queueTime beyond the timeout, and
	// behind maxQueued others at most.
	queueTime = 5 * time.Second
	maxQueued = 10_000

	// A server counts as down after one timeout, or maxFailures broken connections in a row.
	maxFailures = 3
	probePause  = 100 * time.Millisecond
)

// connection is a client that tells a server that is down from a pool that is in
// use, and makes no request wait for the first.
type connection struct {
	client             goredis.UniversalClient
	timeout, queueTime time.Duration

	whole *server  // the only one, or else whichever tells a cluster's layout
	nodes sync.Map // of *server, by address

	ctx    context.Context // of the probes
	cancel context.CancelFunc
}

// server has a turn for each connection of its pool. The library's own queue
// would run down a request's time, and so make an outage of a flood.
type server struct {
	turns    chan struct{}
	queued   atomic.Int32
	failures atomic.Int32
	outage   atomic.Pointer[error] // until a probe gets an answer
}

func newServer(poolSize, maxActive int) *server {
	return &server{turns: make(chan struct{}, min(poolSize, cmp.Or(maxActive, poolSize)))}
}

func connect(to target, timeout time.Duration) *connection {
	c := &connection{client: to.connect(), timeout: timeout, queueTime: cmp.Or(to.poolTimeout, timeout+queueTime)}
	c.ctx, c.cancel = context.WithCancel(context.Background())
	switch client := c.client.(type) {
	case *goredis.Client:
		c.whole = newServer(client.Options().PoolSize, client.Options().MaxActiveConns)
	case *goredis.ClusterClient:
		c.whole = newServer(client.Options().PoolSize, client.Options().MaxActiveConns)
	}
	return c
}

func (c *connection) close() error {
	c.cancel()
	return c.client.Close()
}

// do calls send once the server that has key has a connection free. Only then
// does the time begin to run, so of ctx only the values count.
func (c *connection) do(ctx context.Context, key string, send func(context.Context) error) error {
	ctx, to := context.WithoutCancel(ctx), c.whole
	if cluster, ok := c.client.(*goredis.ClusterClient); ok {
		err := c.inTurn(ctx, c.whole, key, func(ctx context.Context) error {
			node, err := cluster.MasterForKey(ctx, key)
			if err == nil {
				to = c.node(node.Options())
			}
			return err
		})
		if err != nil {
			return err
		}
	}
	return c.inTurn(ctx, to, key, send)
}

func (c *connection) node(o *goredis.Options) *server {
	known, ok := c.nodes.Load(o.Addr)
	if !ok {
		known, _ = c.nodes.LoadOrStore(o.Addr, newServer(o.PoolSize, o.MaxActiveConns))
	}
	return known.(*server)
}

func (c *connection) inTurn(ctx context.Context, s *server, key string, send func(context.Context) error) error {
	if outage := s.outage.Load(); outage != nil {
		return *outage
	}
	if !s.awaitTurn(c.queueTime) {
		return limit.ErrBusy
	}
	defer func() { <-s.turns }()
	if outage := s.outage.Load(); outage != nil {
		return *outage
	}
	err := c.try(ctx, send)
	if answered(err) {
		s.failures.Store(0)
	} else if (s.failures.Add(1) >= maxFailures || exchange.IsTimeout(err)) && s.outage.CompareAndSwap(nil, &err) {
		go c.probe(s, key)
	}
	return err
}

func (s *server) awaitTurn(patience time.Duration) bool {
	select {
	case s.turns <- struct{}{}:
		return true
	default:
	}
	defer s.queued.Add(-1)
	if s.queued.Add(1) > maxQueued {
		return false
	}
	select {
	case s.turns <- struct{}{}:
		return true
	case <-time.After(patience):
		return false
	}
}

func (c *connection) try(ctx context.Context, send func(context.Context) error) error {
	ctx, cancel := context.WithTimeout(ctx, c.timeout)
	defer cancel()
	err := send(ctx)
	if cluster, ok := c.client.(*goredis.ClusterClient); ok && err != nil {
		// A dead node sends no redirect, so its successor would go unnoticed for a minute.
		cluster.ReloadState(ctx)
	}
	return err
}

// probe asks until whoever has key answers. It sends a script, which waits where
// a count would, and changes nothing.
func (c *connection) probe(s *server, key string) {
	ask := func(ctx context.Context) error { return c.client.Eval(ctx, "return 0", []string{key}).Err() }
	for !answered(c.try(c.ctx, ask)) {
		select {
		case <-c.ctx.Done():
			return
		case <-time.After(probePause):
		}
	}
	s.failures.Store(0)
	s.outage.Store(nil)
}

// answered reports whether Redis replied, if only with an error.
func answered(err error) bool {
	_, reply := errors.AsType[goredis.Error](err)
	return err == nil || reply
}
