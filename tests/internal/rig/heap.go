package rig

import (
	"runtime"
	"runtime/metrics"
	"sync"
	"time"
)

// Heap returns the bytes of heap that are still reachable.
func Heap() int64 {
	// The second collection empties what the first left in sync.Pools.
	runtime.GC()
	runtime.GC()
	var stats runtime.MemStats
	runtime.ReadMemStats(&stats)
	return int64(stats.HeapAlloc)
}

// ExtraHeap runs fn, and returns how far the heap rose above its level before.
// Garbage counts too, for as long as it is uncollected.
func ExtraHeap(fn func()) (extra int64) {
	before, done := Heap(), make(chan struct{})
	var sampling sync.WaitGroup
	sampling.Go(func() {
		sample := []metrics.Sample{{Name: "/memory/classes/heap/objects:bytes"}}
		for running := true; running; {
			select {
			case <-done:
				running = false
			case <-time.After(time.Millisecond):
			}
			metrics.Read(sample)
			extra = max(extra, int64(sample[0].Value.Uint64())-before)
		}
	})
	defer sampling.Wait()
	defer close(done)
	fn()
	return
}
