package actions_test

import (
	"context"
	"fmt"
	"math/rand/v2"
	"net/http/httptest"
	"runtime"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/shallot/shallot/core"
	"github.com/shallot/shallot/handler/bind"
	"github.com/shallot/shallot/pipeline"
	"github.com/shallot/shallot/tests/internal/rig"
)

type boundedItem struct {
	Name  string `json:"name" form:"name" default:"unnamed" validate:"alpha"`
	Count int    `json:"count" form:"count" validate:"gte=0"`
	Note  string `json:"note" form:"note"`
}

type strictItem struct {
	Name  string `json:"name" form:"name" validate:"required"`
	Count int    `json:"count" form:"count" validate:"ne=0"`
	Note  string `json:"note" form:"note" validate:"email"`
}

// tree takes items in every kind of container, at any depth.
type tree[Item any] struct {
	Items   []Item                 `json:"items" form:"items" validate:"dive"`
	Boxes   []*Item                `json:"boxes" form:"boxes" validate:"dive"`
	ByName  map[string]Item        `json:"by_name" form:"by_name" validate:"dive"`
	Replies []tree[Item]           `json:"replies" form:"replies" validate:"dive"`
	Named   map[string]*tree[Item] `json:"named" form:"named" validate:"dive"`
	Numbers []int                  `json:"numbers" form:"numbers" validate:"dive,gte=0"`
	Loose   any                    `json:"loose" form:"-"`
}

func accept[In any](context.Context, *In) (string, error) { return "taken", nil }

func serveBounded(t *testing.T) *rig.Server {
	app := core.New(nil, nil)
	r := app.Router("http")
	r.Post("/lenient", bind.Handler(accept[tree[boundedItem]]))
	r.Post("/strict", bind.Handler(accept[tree[strictItem]]))
	return rig.Serve(t, app)
}

// post also returns the most memory that the request took.
func post(s *rig.Server, path, media, body string) (reply rig.Reply, peak int64) {
	peak = rig.ExtraHeap(func() { reply = s.Do("POST", path, strings.NewReader(body), "Content-Type", media) })
	return reply, peak
}

func repeated(size int, item func(i int) string, separator string) string {
	var text strings.Builder
	for i := 0; text.Len() < size; i++ {
		text.WriteString(item(i) + separator)
	}
	return strings.TrimSuffix(text.String(), separator)
}

func always(text string) func(int) string { return func(int) string { return text } }

// drawShape returns a body of about size bytes.
func drawShape(seed uint64, size int) (media, body string) {
	r := rand.New(rand.NewPCG(21, seed))
	key := strings.Repeat("k", []int{1, 200, size / 3}[r.IntN(3)])
	if seed%6 == 5 {
		prefix := []string{"", "replies[0].", "named[k].named[l]."}[r.IntN(3)]
		return "application/x-www-form-urlencoded", "named[" + key + "].items[0].count=0&" + prefix + "numbers=" + repeated(size/2, always("-1"), ",") + "&" +
			repeated(size/12, func(i int) string { return fmt.Sprintf("%sby_name[%d].count=0", prefix, i) }, "&")[:60_000]
	}
	open, closing := `{"named":{"`+key+`":`, "}}"
	for range []int{0, 3, 240}[r.IntN(3)] {
		if r.IntN(2) == 0 {
			open, closing = open+`{"replies":[`, "]}"+closing
		} else {
			open, closing = open+`{"named":{"`+key[:min(len(key), 200)]+`":`, "}}"+closing
		}
	}
	size -= len(open)
	inner := []func() string{
		func() string { return `"items":[` + repeated(size, always("{}"), ",") + "]" },
		func() string { return `"boxes":[` + repeated(size, always([]string{"{}", "0"}[r.IntN(2)]), ",") + "]" },
		func() string {
			return `"by_name":{` + repeated(size, func(i int) string { return fmt.Sprintf(`"%x":{}`, i) }, ",") + "}"
		},
		func() string { return `"replies":[` + repeated(size, always(`{"items":[{},{},{}]}`), ",") + "]" },
		func() string {
			return `"items":[{}],"loose":[` + repeated(size, always([]string{"{}", "[[]]", "0"}[r.IntN(3)]), ",") + "]"
		},
	}[seed%6]()
	return "application/json", open + "{" + inner + "}" + closing
}

func TestRefusingAnInputCostsNoMoreThanTakingIt(t *testing.T) {
	s := serveBounded(t)
	for seed := range uint64(18) {
		media, body := drawShape(seed, 1<<20)
		var reply rig.Reply
		cost := func(path string) uint64 {
			return allocated(func() {
				var peak int64
				reply, peak = post(s, path, media, body)
				assert.Less(t, peak, int64(80e6), "shape %d", seed)
			})
		}
		taking, refusing := cost("/lenient"), cost("/strict")
		assert.Less(t, refusing, taking+taking/10+4<<20, "shape %d, with room for the answer", seed)
		assert.Contains(t, []int{400, 422}, reply.Status, "shape %d", seed)
		assert.Less(t, len(reply.Body), 200_000, "shape %d", seed)
	}
}

func allocated(fn func()) uint64 {
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	fn()
	runtime.ReadMemStats(&after)
	return after.TotalAlloc - before.TotalAlloc
}

func TestTenTimesTheInputTakesAboutTenTimesTheMemory(t *testing.T) {
	s := serveBounded(t)
	for seed := range uint64(6) {
		cost := func(size int) uint64 {
			media, body := drawShape(seed, size)
			return allocated(func() {
				assert.Contains(t, []int{400, 422}, s.Do("POST", "/strict", strings.NewReader(body), "Content-Type", media).Status)
			})
		}
		assert.Less(t, cost(10e6), 16*cost(1e6), "shape %d; a map's size goes by doubling", seed)
	}
}

func BenchmarkRefusingALargeInput(b *testing.B) {
	h := pipeline.ToHandler(bind.Handler(accept[tree[strictItem]]))
	for seed := range uint64(6) {
		for _, size := range []int{1e6, 10e6} {
			media, body := drawShape(seed, size)
			b.Run(fmt.Sprintf("shape=%d/MB=%d", seed, size/1e6), func(b *testing.B) {
				b.ReportAllocs()
				for b.Loop() {
					req := httptest.NewRequest("POST", "/", strings.NewReader(body))
					req.Header.Set("Content-Type", media)
					h.ServeHTTP(httptest.NewRecorder(), req)
				}
			})
		}
	}
}

func TestNestingHasALimitThatIsNamed(t *testing.T) {
	s := serveBounded(t)
	for _, shape := range [][3]string{{`{"replies":[`, "{}", "]}"}, {`{"loose":[`, "0", "]}"}, {`{"unknown":[`, `"[[["`, "]}"}} {
		for depth, status := range map[int]int{249: 200, 251: 400, 4900: 400, 20_000: 400} {
			reply, peak := post(s, "/lenient", "application/json", strings.Repeat(shape[0], depth)+shape[1]+strings.Repeat(shape[2], depth))
			assert.Equal(t, status, reply.Status, shape, depth)
			assert.Equal(t, status == 400, strings.Contains(reply.Body, "the body is nested more than 500 levels deep"))
			assert.Less(t, peak, int64(8<<20))
		}
	}
}

func TestMaxStopsTheReadingOnlyWhereItApplies(t *testing.T) {
	type few struct {
		Items []strictItem `json:"items" validate:"max=2,dive"`
	}
	type input struct {
		few
		Rows      [][]int              `json:"rows" validate:"dive,lt=3"`
		ByName    map[string]int       `json:"by_name" validate:"omitempty,len=2"`
		Sent      bind.Optional[[]int] `json:"sent" validate:"max=2"`
		Each      []string             `json:"each" validate:"dive,max=2"`
		Unchecked struct{ Inner few }  `json:"unchecked" validate:"-"`
		Closed    few                  `json:"closed" validate:"structonly"`
	}
	s := rig.ServeHandler(t, pipeline.ToHandler(bind.Handler(func(_ context.Context, in *input) ([]int, error) {
		return []int{len(in.Each), len(in.Unchecked.Inner.Items), len(in.Closed.Items)}, nil
	})))
	for field, body := range map[string]string{
		"items":   `{"items":[` + repeated(1<<20, always("{}"), ",") + "]}",
		"rows[0]": `{"rows":[[` + repeated(1<<20, always("1"), ",") + "]]}",
		"by_name": `{"by_name":{` + repeated(1<<20, func(i int) string { return fmt.Sprintf(`"%x":1`, i) }, ",") + "}}",
		"sent":    `{"sent":[` + repeated(1<<20, always("1"), ",") + "]}",
	} {
		var reply rig.Reply
		assert.Less(t, allocated(func() { reply = s.Do("POST", "/", strings.NewReader(body), "Content-Type", "application/json") }), uint64(9<<20), field)
		assert.Equal(t, 422, reply.Status)
		assert.Contains(t, reply.Body, `"errors":[{"field":"`+field+`","message":"must have`)
	}
	const many = `{"items":[{},{},{},{},{}]}`
	reply, _ := post(s, "/", "application/json", `{"each":["","","","",""],"unchecked":{"Inner":`+many+`},"closed":`+many+"}")
	assert.Equal(t, "[5,5,5]", reply.Body)
}

func TestABodyThatWouldTakeFarMoreThanItsSizeIsRefused(t *testing.T) {
	type large struct{ Text [100]string }
	type input struct {
		Maps   []map[string]tree[boundedItem] `json:"maps" validate:"-"`
		Large  []large                        `json:"large"`
		Boxes  [][]*large                     `json:"boxes"`
		ByName map[string]large               `json:"by_name"`
	}
	s := rig.ServeHandler(t, pipeline.ToHandler(bind.Handler(accept[input])))
	for _, shape := range []func(size int) string{
		func(size int) string { return `{"maps":[` + repeated(size, always(`{"":{}}`), ",") + "]}" },
		func(size int) string { return `{"large":[` + repeated(size, always(`{}`), ",") + "]}" },
		func(size int) string { return `{"boxes":[` + repeated(size, always(`[{}]`), ",") + "]}" },
		func(size int) string {
			return `{"by_name":{` + repeated(size, func(i int) string { return fmt.Sprintf(`"%x":{}`, i) }, ",") + "}}"
		},
	} {
		reply, peak := post(s, "/", "application/json", shape(1<<20))
		assert.Equal(t, 413, reply.Status)
		assert.Contains(t, reply.Body, "too many items")
		assert.Less(t, peak, int64(80e6))
		reply, _ = post(s, "/", "application/json", shape(50_000))
		assert.Equal(t, "taken", reply.Body)
	}
}
