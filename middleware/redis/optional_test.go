package redis

import (
	"github.com/shallot/shallot/handler/apidoc"
	"github.com/shallot/shallot/pipeline"
)

// An optional method with a slip in its name or signature would never be called.
var (
	_ = []apidoc.Describer{RateLimitOptions{}, (*RateLimit)(nil)}
	_ = []pipeline.Declarer{RateLimitOptions{}, (*RateLimit)(nil)}
	_ = []pipeline.Defaulter{(*RateLimitOptions)(nil)}
	_ = []pipeline.EditionSetter{(*RateLimitOptions)(nil)}
	_ = []pipeline.Validator{RateLimitOptions{}}
	_ = []pipeline.Warner{RateLimitOptions{}}
)
