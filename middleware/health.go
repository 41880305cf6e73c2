package middleware

import (
	"cmp"
	"fmt"
	"net/http"

	"github.com/shallot/shallot/handler"
	"github.com/shallot/shallot/handler/apidoc"
)

// HealthOptions configures [Health].
type HealthOptions struct {
	Probe string `yaml:"probe" doc:"Either ready, the default, which fails once shutdown starts, or live, which never does."`
}

// FillDefaults gives the unset options their defaults.
func (o *HealthOptions) FillDefaults() { o.Probe = cmp.Or(o.Probe, "ready") }

// Validate reports what is wrong with the options.
func (o HealthOptions) Validate() error {
	if o.FillDefaults(); o.Probe != "ready" && o.Probe != "live" {
		return fmt.Errorf("probe: want ready or live, not %q", o.Probe)
	}
	return nil
}

// Health is the handler `health`, for a load balancer's or an orchestrator's probes.
type Health struct{ live bool }

// NewHealth returns a [Health].
func NewHealth(o HealthOptions) (*Health, error) {
	if err := o.Validate(); err != nil {
		return nil, err
	}
	return &Health{live: o.Probe == "live"}, nil
}

// Handle answers 200, or 503 to a readiness probe during shutdown.
func (h *Health) Handle(req *handler.Request) (handler.Response, error) {
	res := handler.Text(http.StatusOK, "ok\n")
	select {
	case <-req.ShuttingDown():
		if !h.live {
			res = handler.Text(http.StatusServiceUnavailable, "shutting down\n")
		}
	default:
	}
	return res.WithHeader("Cache-Control", "no-store"), nil
}

// Describe gives the answers to a probe.
func (*Health) Describe(op *apidoc.Operation) {
	op.Raw = true
	op.Respond(http.StatusOK, "The service is up.", "")
	op.Respond(http.StatusServiceUnavailable, "The service is shutting down.", "")
}
