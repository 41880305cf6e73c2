package builtins_test

import (
	"math"
	"strconv"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/shallot/shallot/core"
	"github.com/shallot/shallot/di"
	"github.com/shallot/shallot/handler"
	"github.com/shallot/shallot/middleware"
	"github.com/shallot/shallot/pipeline"
)

// headerRule lets each request of a test say its own client and limit.
type headerRule struct{ needs pipeline.Keys }

func (r headerRule) Contract() pipeline.Contract { return pipeline.Contract{Requires: r.needs} }

func (headerRule) RateLimit(req *handler.Request) (string, int, error) {
	limit, err := strconv.Atoi(req.HTTP().Header.Get("X-Limit"))
	if err != nil {
		return "", 0, handler.NewError(402, "no plan")
	}
	return req.HTTP().Header.Get("X-Client"), limit, nil
}

func withRule(c *di.Container, _ *core.Router) { c.Register("plans", headerRule{}) }

func (s *service) statuses(n int, client string, limit int) (all []int) {
	for range n {
		all = append(all, s.Get("/ok", "X-Client", client, "X-Limit", strconv.Itoa(limit)).Status)
	}
	return all
}

func TestARuleGivesEachClientItsLimit(t *testing.T) {
	for _, algorithm := range []string{"window", "smooth"} {
		for _, store := range []string{"memory", "redis"} {
			t.Run(algorithm+" in "+store, func(t *testing.T) {
				options := "by: plans, per: 1h, algorithm: " + algorithm
				layer := "{use: rate-limit, with: {" + options + "}}"
				if store == "redis" {
					layer = redisLimit(startRedis(t).url, options)
				}
				s := start(t, global(layer), withRule)
				assert.Equal(t, []int{200, 429}, s.statuses(2, "small", 1))
				assert.Equal(t, []int{200, 200, 200, 429}, s.statuses(4, "large", 3))
				assert.Equal(t, []int{200, 429}, s.statuses(2, "", 1), "by address")
				assert.Equal(t, []int{200, 200}, s.statuses(2, "endless", math.MaxInt))

				assert.Equal(t, []int{429, 429}, append(s.statuses(1, "barred", 0), s.statuses(1, "barred", -5)...))
				assert.Equal(t, 402, s.Get("/ok", "X-Client", "barred").Status)
				reply := s.Get("/ok", "X-Client", "barred", "X-Limit", "4")
				assert.Equal(t, []string{"4", "3"}, []string{reply.Header.Get("X-Ratelimit-Limit"), reply.Header.Get("X-Ratelimit-Remaining")}, "none of those was counted")

				if algorithm == "window" {
					assert.Equal(t, []int{200, 200, 429}, s.statuses(3, "small", 4), "two requests are kept")
				} else {
					assert.Equal(t, []int{200}, s.statuses(1, "half", 2))
					assert.Equal(t, []int{200, 200, 429}, s.statuses(3, "half", 4), "half is left")
				}
				assert.Equal(t, []int{429}, s.statuses(1, "barred", 1), "a lower limit holds at once")
			})
		}
	}
}

func TestARulesKeyInRedisHasNoLimit(t *testing.T) {
	r := startRedis(t)
	s := start(t, global(redisLimit(r.url, "by: plans")), withRule)
	s.statuses(1, "abc", 5)
	s.statuses(1, "abc", 50)
	const key = "shallot:rate-limit:v1:rate-limit:0:60000:by=plans:ba7816bf8f01cfea414140de5dae2223"
	assert.Equal(t, []string{key}, r.client(t).Keys(t.Context(), "*").Val())
	assert.Equal(t, "2", r.client(t).Get(t.Context(), key).Val())
}

func TestARulesClientsAreBoundedByMaxClients(t *testing.T) {
	s := start(t, global("{use: rate-limit, with: {by: plans, per: 1h, max_clients: 4}}"), withRule)
	assert.Equal(t, []int{200}, s.statuses(1, "first", 1))
	for i := range 4 {
		s.statuses(1, strconv.Itoa(i), 10+i)
	}
	assert.Equal(t, []int{200}, s.statuses(1, "first", 1), "it has been forgotten")
}

func TestWhatARuleReplacesIsRefused(t *testing.T) {
	for _, option := range []string{"limit: 5", "key: ip", "header: X-Key"} {
		c := builtins()
		withRule(c, nil)
		_, err := check(c, global("{use: rate-limit, with: {by: plans, "+option+"}}"))
		assert.ErrorContains(t, err, "by: plans gives each request its client and its limit: remove limit, key and header", option)
	}
}

func TestThePlanProvesWhatARuleNeeds(t *testing.T) {
	rule := headerRule{pipeline.Keys{middleware.SubjectKey}}
	c := builtins()
	c.Register("plans", rule)
	_, err := check(c, global("{use: rate-limit, with: {by: plans}}"))
	require.ErrorContains(t, err, `"rate-limit" needs the key "subject"`)

	byHand, err := middleware.NewRateLimit(middleware.RateLimitOptions{By: di.Value[middleware.RateLimitRule](rule)})
	require.NoError(t, err)
	app := core.New(nil, builtins())
	app.Router("http").Use(core.UseValue(byHand))
	_, err = app.Check()
	require.ErrorContains(t, err, `needs the key "subject"`)
}
