package middleware

import (
	"math/rand/v2"
	"strconv"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func countOf(t *testing.T, s *memoryStore, key string) int {
	count, _, err := s.Count(t.Context(), key, time.Minute)
	require.NoError(t, err)
	return count
}

func TestAFloodOfClientsIsBoundedAndFreesNoRefusedOne(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s := newMemoryStore(1, 100)
		countOf(t, s, "greedy")
		countOf(t, s, "greedy")
		for i := range 10_000 {
			countOf(t, s, strconv.Itoa(i))
		}
		assert.Equal(t, 3, countOf(t, s, "greedy"))
		assert.Len(t, s.windows, 100)
		assert.Equal(t, 100, s.open.Len()+s.spent.Len())
	})
}

func TestAStoreFullOfRefusedClientsStillCountsNewOnes(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s := newMemoryStore(1, 100)
		for i := range 1000 {
			countOf(t, s, strconv.Itoa(i/2))
		}
		for want := 1; want <= 3; want++ {
			assert.Equal(t, []int{want, want}, []int{countOf(t, s, "a"), countOf(t, s, "b")})
		}
		assert.Len(t, s.windows, 100)
	})
}

func TestEndedWindowsAreForgotten(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s := newMemoryStore(1, 1000)
		for i := range 150 {
			countOf(t, s, strconv.Itoa(i%100))
		}
		time.Sleep(time.Minute)
		for range 50 {
			countOf(t, s, "last")
		}
		assert.Len(t, s.windows, 1)
	})
}

func TestTheMemoryStoreAgreesWithANaiveOne(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s, random := newMemoryStore(3, 50), rand.New(rand.NewPCG(1, 2))
		counts, ends := map[string]int{}, map[string]time.Time{}
		for range 20_000 {
			time.Sleep(time.Duration(random.IntN(2)) * time.Second)
			key := strconv.Itoa(random.IntN(50))
			if !time.Now().Before(ends[key]) {
				counts[key], ends[key] = 0, time.Now().Add(time.Minute)
			}
			counts[key]++
			count, left, err := s.Count(t.Context(), key, time.Minute)
			require.NoError(t, err)
			require.Equal(t, counts[key], count)
			require.Equal(t, time.Until(ends[key]), left)
		}
	})
}
