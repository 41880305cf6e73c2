package middleware

import (
	"container/list"
	"context"
	"sync"
	"time"
)

// memoryStore counts for at most capacity clients. Those who have gone past their
// limit queue apart from the rest, and a newcomer displaces the oldest of the
// longer queue. So a flood of new keys frees nobody who is being refused, unless
// such clients fill half the store.
type memoryStore struct {
	limit, capacity int

	mu          sync.Mutex
	windows     map[string]*list.Element
	open, spent list.List // of *rateWindow, oldest first
}

type rateWindow struct {
	key   string
	count int
	ends  time.Time
	queue *list.List
}

func newMemoryStore(limit, capacity int) *memoryStore {
	return &memoryStore{limit: limit, capacity: capacity, windows: map[string]*list.Element{}}
}

func (s *memoryStore) Count(_ context.Context, key string, length time.Duration) (int, time.Duration, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	now := time.Now()
	// Each call sweeps more than it adds, and none stalls on a long sweep.
	for _, queue := range []*list.List{&s.open, &s.spent, &s.open, &s.spent} {
		s.dropIfEnded(queue.Front(), now)
	}
	s.dropIfEnded(s.windows[key], now)
	if s.windows[key] == nil {
		s.makeRoom()
		s.push(&s.open, &rateWindow{key: key, ends: now.Add(length)})
	}
	w := s.windows[key].Value.(*rateWindow)
	if w.count++; w.count == s.limit+1 {
		s.drop(s.windows[key])
		s.push(&s.spent, w)
	}
	return w.count, w.ends.Sub(now), nil
}

func (s *memoryStore) makeRoom() {
	switch {
	case len(s.windows) < s.capacity:
	case s.open.Len() >= s.spent.Len():
		s.drop(s.open.Front())
	default:
		s.drop(s.spent.Front())
	}
}

func (s *memoryStore) push(queue *list.List, w *rateWindow) {
	w.queue, s.windows[w.key] = queue, queue.PushBack(w)
}

func (s *memoryStore) dropIfEnded(e *list.Element, now time.Time) {
	if e != nil && !now.Before(e.Value.(*rateWindow).ends) {
		s.drop(e)
	}
}

func (s *memoryStore) drop(e *list.Element) {
	w := e.Value.(*rateWindow)
	w.queue.Remove(e)
	delete(s.windows, w.key)
}
