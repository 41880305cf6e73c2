package middleware

import (
	"github.com/shallot/shallot/handler/apidoc"
	"github.com/shallot/shallot/pipeline"
)

// An optional method with a slip in its name or signature would never be called.
var (
	_ = []apidoc.Describer{
		(*BasicAuth)(nil), (*BodyLimit)(nil), (*ConcurrencyLimit)(nil), (*CSRF)(nil),
		(*Echo)(nil), (*Envelope)(nil), (*ETag)(nil), (*Health)(nil), HealthOptions{},
		(*JWT)(nil), JWTOptions{}, (*Proxy)(nil), (*RateLimit)(nil),
		RateLimitOptions{}, RequireScopeOptions{}, (*RequireScope)(nil), RespondOptions{},
		(*Timeout)(nil),
	}
	_ = []pipeline.BodyLimiter{BodyLimitOptions{}}
	_ = []pipeline.Declarer{
		(*AccessLog)(nil), (*BasicAuth)(nil), (*BodyLimit)(nil), (*Compress)(nil),
		(*ConcurrencyLimit)(nil), (*CORS)(nil), (*CSRF)(nil), (*Envelope)(nil),
		(*ETag)(nil), (*Headers)(nil), (*JWT)(nil), JWTOptions{},
		(*Proxy)(nil), (*RateLimit)(nil), RateLimitOptions{}, (*RealIP)(nil),
		(*RequestID)(nil), (*RequireScope)(nil), (*SecureHeaders)(nil), (*Timeout)(nil),
	}
	_ = []pipeline.Defaulter{
		(*BasicAuthOptions)(nil), (*BodyLimitOptions)(nil), (*CompressOptions)(nil), (*ConcurrencyLimitOptions)(nil),
		(*CORSOptions)(nil), (*HealthOptions)(nil), (*JWTOptions)(nil), (*ProxyOptions)(nil),
		(*RateLimitOptions)(nil), (*RealIPOptions)(nil), (*RequestIDOptions)(nil), (*RespondOptions)(nil),
		(*SecureHeadersOptions)(nil), (*StaticOptions)(nil), (*TimeoutOptions)(nil),
	}
	_ = []pipeline.EditionSetter{(*ProxyOptions)(nil), (*RateLimitOptions)(nil)}
	_ = []pipeline.PrefixStripper{ProxyOptions{}}
	_ = []pipeline.RPCExpecter{(*Proxy)(nil)}
	_ = []pipeline.RoleWarner{CORSOptions{}, HeadersOptions{}}
	_ = []pipeline.Validator{
		AccessLogOptions{}, BasicAuthOptions{}, BodyLimitOptions{}, CompressOptions{},
		ConcurrencyLimitOptions{}, CORSOptions{}, CSRFOptions{}, HeadersOptions{},
		HealthOptions{}, JWTOptions{}, ProxyOptions{}, RateLimitOptions{},
		RealIPOptions{}, RequestIDOptions{}, RequireScopeOptions{}, RespondOptions{},
		SecureHeadersOptions{}, StaticOptions{}, TimeoutOptions{},
	}
	_ = []pipeline.Warner{
		CORSOptions{}, HeadersOptions{}, HealthOptions{}, JWTOptions{}, RateLimitOptions{},
		RealIPOptions{}, RespondOptions{},
	}
)
