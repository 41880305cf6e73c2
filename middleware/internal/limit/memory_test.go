package limit

import (
	"math/rand/v2"
	"strconv"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func named(name string) Client {
	c := Client{kind: byHash}
	copy(c.id[:], name)
	return c
}

// countOf counts a request against a limit of one a minute.
func countOf(s *memoryStore, name string) int {
	count, _ := s.count(named(name), 1, time.Minute)
	return count
}

func TestAFloodOfClientsIsBoundedAndFreesNoRefusedOne(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s := newMemoryStore(100)
		countOf(s, "greedy")
		countOf(s, "greedy")
		for i := range 10_000 {
			countOf(s, strconv.Itoa(i))
		}
		assert.Equal(t, 3, countOf(s, "greedy"))
		assert.Len(t, s.shards[0].entries, 100)
		assert.Equal(t, 100, s.shards[0].open.Len()+s.shards[0].spent.Len())
	})
}

func TestAStoreFullOfRefusedClientsStillCountsNewOnes(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s := newMemoryStore(100)
		for i := range 1000 {
			countOf(s, strconv.Itoa(i/2))
		}
		for want := 1; want <= 3; want++ {
			assert.Equal(t, []int{want, want}, []int{countOf(s, "a"), countOf(s, "b")})
		}
		assert.Len(t, s.shards[0].entries, 100)
	})
}

func TestEndedWindowsAreForgotten(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s := newMemoryStore(1000)
		for i := range 150 {
			countOf(s, strconv.Itoa(i%100))
		}
		time.Sleep(time.Minute)
		for i := range 30 {
			countOf(s, "new"+strconv.Itoa(i))
		}
		assert.Len(t, s.shards[0].entries, 30)
	})
}

func TestTheMemoryStoreAgreesWithANaiveOne(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s, random := newMemoryStore(50), rand.New(rand.NewPCG(1, 2))
		counts, ends := map[string]int{}, map[string]time.Time{}
		for range 20_000 {
			time.Sleep(time.Duration(random.IntN(2)) * time.Second)
			key := strconv.Itoa(random.IntN(50))
			if !time.Now().Before(ends[key]) {
				counts[key], ends[key] = 0, time.Now().Add(time.Minute)
			}
			counts[key]++
			count, left := s.count(named(key), 3, time.Minute)
			require.Equal(t, counts[key], count)
			require.Equal(t, time.Until(ends[key]), left)
		}
	})
}

func TestAShardedStoreIsBoundedToo(t *testing.T) {
	s, held := newMemoryStore(10_000), 0
	for i := range 30_000 {
		countOf(s, strconv.Itoa(i))
	}
	for _, shard := range s.shards {
		held += len(shard.entries)
	}
	assert.Greater(t, len(s.shards), 1)
	assert.Equal(t, 10_000, held)
}

func TestSmoothAgreesWithABucketOfTokens(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		const limit, refill = 5, 12 // seconds for each token
		m := New(Config{Per: limit * refill * time.Second, Smooth: true, MaxClients: 100})
		random, used, refusals := rand.New(rand.NewPCG(1, 2)), [4]int{}, 0
		for range 20_000 {
			pause := random.IntN(7)
			time.Sleep(time.Duration(pause) * time.Second)
			for i := range used {
				used[i] = max(used[i]-pause, 0)
			}
			i := random.IntN(len(used))
			want := Verdict{Refused: used[i]+refill > limit*refill}
			if want.Refused {
				want.Retry = time.Duration(used[i]+refill-limit*refill) * time.Second
				refusals++
			} else {
				used[i] += refill
			}
			want.Remaining, want.Reset = (limit*refill-used[i])/refill, time.Duration(used[i])*time.Second
			got, err := m.Judge(nil, named(strconv.Itoa(i)), limit)
			require.NoError(t, err)
			require.Equal(t, want, got)
		}
		assert.Greater(t, refusals, 100)
	})
}

func BenchmarkMemoryStore(b *testing.B) {
	s := newMemoryStore(100_000)
	b.ReportAllocs()
	b.RunParallel(func(pb *testing.PB) {
		for i := rand.Int(); pb.Next(); i++ {
			s.count(Client{id: [16]byte{byte(i), byte(i >> 8 & 7)}}, 1<<30, time.Minute)
		}
	})
}
