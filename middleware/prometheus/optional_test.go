package prometheus

import (
	"github.com/shallot/shallot/pipeline"
)

// An optional method with a slip in its name or signature would never be called.
var (
	_ = []pipeline.Declarer{(*Metrics)(nil)}
	_ = []pipeline.Defaulter{(*MetricsOptions)(nil)}
	_ = []pipeline.RoleWarner{MetricsOptions{}}
	_ = []pipeline.Validator{MetricsOptions{}}
)
