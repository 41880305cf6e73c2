package limit

import (
	"container/list"
	"hash/maphash"
	"sync"
	"time"
)

const (
	maxShards = 64
	// minShard keeps a small store in one piece, where max_clients is exact.
	minShard = 2048
)

// memoryStore counts for a bounded number of clients. They are spread over
// shards, so that requests seldom wait for each other.
type memoryStore struct {
	start  time.Time // times are kept as distances from it
	seed   maphash.Seed
	shards []*rateShard
}

// rateShard queues the clients who have gone past their limit apart from the
// rest, and a newcomer displaces the oldest of the longer queue. So a flood of
// new keys frees nobody who is being refused, unless such clients fill half the shard.
type rateShard struct {
	mu          sync.Mutex
	capacity    int
	entries     map[Client]*rateEntry
	open, spent list.List // of *rateEntry, oldest first
}

type rateEntry struct {
	client Client
	count  int
	ends   time.Duration // when the window closes, or the debt is paid
	queue  *list.List
	place  *list.Element
}

func newMemoryStore(capacity int) *memoryStore {
	n := min(max(capacity/minShard, 1), maxShards)
	s := &memoryStore{start: time.Now(), seed: maphash.MakeSeed()}
	for range n {
		s.shards = append(s.shards, &rateShard{capacity: capacity / n, entries: map[Client]*rateEntry{}})
	}
	return s
}

func (s *memoryStore) shardOf(client Client) *rateShard {
	return s.shards[maphash.Comparable(s.seed, client.id)%uint64(len(s.shards))]
}

// count is Config.Count in memory.
func (s *memoryStore) count(client Client, limit int, window time.Duration) (count int, left time.Duration) {
	shard := s.shardOf(client)
	shard.mu.Lock()
	defer shard.mu.Unlock()
	now := time.Since(s.start)
	e := shard.entryOf(client, now)
	if e.count++; e.count == 1 {
		e.ends = now + window
	}
	if e.count > limit && e.queue != &shard.spent {
		e.moveTo(&shard.spent)
	}
	return e.count, e.ends - now
}

// charge is Config.Charge in memory.
func (s *memoryStore) charge(client Client, cost, most time.Duration) (debt time.Duration) {
	shard := s.shardOf(client)
	shard.mu.Lock()
	defer shard.mu.Unlock()
	now := time.Since(s.start)
	e := shard.entryOf(client, now)
	if debt = e.ends - now + cost; debt > most {
		e.moveTo(&shard.spent)
	} else {
		e.ends = now + debt
		e.moveTo(e.queue)
	}
	return debt
}

// entryOf returns the client's entry, which is a blank one if the last has ended.
func (s *rateShard) entryOf(client Client, now time.Duration) *rateEntry {
	e := s.entries[client]
	if e == nil {
		s.makeRoom(now)
		e = &rateEntry{client: client}
		s.entries[client] = e
	}
	if e.ends <= now {
		e.count, e.ends = 0, now
		e.moveTo(&s.open)
	}
	return e
}

func (s *rateShard) makeRoom(now time.Duration) {
	// Each newcomer sweeps more than it adds, and none stalls on a long sweep.
	for _, queue := range [...]*list.List{&s.open, &s.spent, &s.open, &s.spent} {
		if oldest := queue.Front(); oldest != nil && oldest.Value.(*rateEntry).ends <= now {
			s.dropOldest(queue)
		}
	}
	switch {
	case len(s.entries) < s.capacity:
	case s.open.Len() >= s.spent.Len():
		s.dropOldest(&s.open)
	default:
		s.dropOldest(&s.spent)
	}
}

func (s *rateShard) dropOldest(queue *list.List) {
	delete(s.entries, queue.Remove(queue.Front()).(*rateEntry).client)
}

// moveTo makes e the newest of queue.
func (e *rateEntry) moveTo(queue *list.List) {
	if e.queue == queue {
		queue.MoveToBack(e.place)
		return
	}
	if e.queue != nil {
		e.queue.Remove(e.place)
	}
	e.queue, e.place = queue, queue.PushBack(e)
}
