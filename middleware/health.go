package middleware

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/http"
	"slices"
	"time"

	"github.com/shallot/shallot/di"
	"github.com/shallot/shallot/handler"
	"github.com/shallot/shallot/handler/apidoc"
	"github.com/shallot/shallot/middleware/internal/health"
)

// HealthOptions configures [Health].
type HealthOptions struct {
	Probe string `yaml:"probe" doc:"Either ready, the default, which fails once shutdown starts, or live, which doesn't."`

	Checks  []di.Ref[HealthCheck] `yaml:"checks" doc:"Components that must all answer, such as a *sql.DB." split:"comma"`
	Timeout time.Duration         `yaml:"timeout" doc:"How long a check may take, 2s by default."`
	Cache   time.Duration         `yaml:"cache" doc:"How long the result of the checks answers further probes, 1s by default."`
}

// HealthCheck is what the option checks names. A *sql.DB is one.
type HealthCheck interface {
	// PingContext returns an error if the service can't do its work. ctx ends at the timeout.
	PingContext(ctx context.Context) error
}

// HealthCheckFunc makes a function, such as the Ping of a pgx pool, a [HealthCheck].
type HealthCheckFunc func(ctx context.Context) error

// PingContext calls f.
func (f HealthCheckFunc) PingContext(ctx context.Context) error { return f(ctx) }

// FillDefaults gives the unset options their defaults.
func (o *HealthOptions) FillDefaults() {
	o.Probe, o.Timeout, o.Cache = cmp.Or(o.Probe, "ready"), cmp.Or(o.Timeout, 2*time.Second), cmp.Or(o.Cache, time.Second)
}

// Validate reports what is wrong with the options.
func (o HealthOptions) Validate() error {
	errs := []error{notNegative("timeout", o.Timeout), notNegative("cache", o.Cache)}
	if o.FillDefaults(); o.Probe != "ready" && o.Probe != "live" {
		errs = append(errs, fmt.Errorf("probe: want ready or live, not %q", o.Probe))
	}
	if slices.ContainsFunc(o.Checks, di.Ref[HealthCheck].IsZero) {
		errs = append(errs, errors.New("checks: an item is empty: make it with di.Use or di.Value"))
	}
	return errors.Join(errs...)
}

// Warnings reports options that have no effect, or a drastic one.
func (o HealthOptions) Warnings() []string {
	switch {
	case len(o.Checks) == 0 && (o.Timeout != 0 || o.Cache != 0):
		return []string{"timeout and cache have no effect without checks: name some, or remove them"}
	case len(o.Checks) > 0 && o.Probe == "live":
		return []string{"checks on a live probe get every replica restarted while a database is down: move them to the ready probe"}
	}
	return nil
}

// Describe adds the answer to a failed check.
func (o HealthOptions) Describe(op *apidoc.Operation) {
	if len(o.Checks) > 0 {
		op.Respond(http.StatusServiceUnavailable, "A check has failed.", "")
	}
}

// Health is the handler `health`, for a load balancer's or an orchestrator's probes.
type Health struct {
	options HealthOptions
	checker *health.Checker // nil without checks
}

// NewHealth returns a [Health].
func NewHealth(o HealthOptions) (*Health, error) {
	if err := o.Validate(); err != nil {
		return nil, err
	}
	o.FillDefaults()
	h := &Health{options: o}
	if len(o.Checks) > 0 {
		h.checker = health.New(o.Timeout, o.Cache)
	}
	for _, check := range o.Checks {
		h.checker.Add(check.String(), check.Get().PingContext)
	}
	return h, nil
}

// Handle answers 200, or 503 while a check fails and to a readiness probe during shutdown.
func (h *Health) Handle(req *handler.Request) (handler.Response, error) {
	res := handler.Text(http.StatusOK, "ok\n")
	select {
	case <-req.ShuttingDown():
		if h.options.Probe != "live" {
			res = handler.Text(http.StatusServiceUnavailable, "shutting down\n")
		}
	default:
		if h.checker != nil && !h.checker.Healthy(req.Context(), loggerOf(req)) {
			res = handler.Text(http.StatusServiceUnavailable, "unavailable\n")
		}
	}
	return res.WithHeader("Cache-Control", "no-store"), nil
}

// Describe gives the answers to a probe.
func (h *Health) Describe(op *apidoc.Operation) {
	op.Raw = true
	op.Respond(http.StatusOK, "The service is up.", "")
	op.Respond(http.StatusServiceUnavailable, "The service is shutting down.", "")
	if h != nil { // one that was built by hand has its options
		h.options.Describe(op)
	}
}
