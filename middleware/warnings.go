package middleware

import (
	"fmt"
	"maps"
	"net/http"
	"slices"
	"strings"
	"time"

	"github.com/shallot/shallot/pipeline"
)

// Warnings reports options that have no effect.
func (o CORSOptions) Warnings() (warnings []string) {
	for option, list := range map[string][]string{"origins": o.Origins, "headers": o.Headers} {
		if len(list) > 1 && slices.Contains(list, "*") {
			warnings = append(warnings, option+`: "*" allows any, so the others have no effect: remove it or them`)
		}
	}
	for _, name := range slices.Concat(o.Headers, o.Expose) {
		if name != "*" && strings.Contains(name, "*") {
			warnings = append(warnings, fmt.Sprintf("%q matches no header, since * is a wildcard only by itself: list the names", name))
		}
	}
	for _, name := range o.Expose {
		if name == "*" && o.Credentials {
			warnings = append(warnings, `expose: browsers ignore "*" in the answer to a request with credentials: list the names`)
		} else if strings.EqualFold(name, "Set-Cookie") {
			warnings = append(warnings, "expose: browsers never let a script read Set-Cookie: remove it")
		}
	}
	if o.MaxAge > 0 && o.MaxAge < time.Second {
		warnings = append(warnings, "max_age is sent in whole seconds, so this one has no effect: give 1s or more")
	}
	slices.Sort(warnings)
	return warnings
}

// RoleWarnings reports an event at which the hook has no effect.
func (CORSOptions) RoleWarnings(role string) []string { return tooLate(role) }

// RoleWarnings reports an event at which the options have no effect.
func (o HeadersOptions) RoleWarnings(role string) []string {
	if o.Response.empty() {
		return nil
	}
	return tooLate(role)
}

func tooLate(role string) []string {
	if role != string(pipeline.AfterOutput) {
		return nil
	}
	return []string{"the response's headers have been sent by after_output: use before_output"}
}

// Warnings reports options that have no effect.
func (o HeadersOptions) Warnings() (warnings []string) {
	isHost := func(name string) bool { return strings.EqualFold(name, "Host") }
	if slices.ContainsFunc(slices.AppendSeq(slices.Clone(o.Request.Remove), maps.Keys(o.Request.Add)), isHost) {
		warnings = append(warnings, "request: there is always one Host, so adding or removing it has no effect: use set")
	}
	for _, name := range slices.Concat(o.Request.Remove, o.Response.Remove) {
		if strings.Contains(name, "*") {
			warnings = append(warnings, fmt.Sprintf("remove: %q matches no header, since * is no wildcard here: list the names", name))
		}
	}
	return warnings
}

// Warnings reports options that have no effect.
func (o RealIPOptions) Warnings() []string {
	if o.Header != "" && len(o.Trusted) == 0 {
		return []string{"header is read only from trusted peers, and there are none: list your proxies under trusted"}
	}
	return nil
}

// Warnings reports options that have no effect.
func (o RespondOptions) Warnings() []string {
	for name, value := range o.Headers {
		if http.CanonicalHeaderKey(name) == "Content-Length" && o.Body != "" && value != fmt.Sprint(len(o.Body)) {
			return []string{"headers: Content-Length is set from the body: remove it"}
		}
	}
	return nil
}

// MaxBody returns the bytes that were given, for the check that max_body doesn't come first.
func (o BodyLimitOptions) MaxBody() int64 { return int64(o.Max) }

// Warnings reports options that have no effect where the counts are kept.
func (o RateLimitOptions) Warnings() (warnings []string) {
	shared := o.Redis != "" || o.Store != nil
	for _, option := range []struct {
		name string
		idle bool
	}{{"fail", o.Fail != "" && !shared}, {"timeout", o.Timeout != 0 && !shared}, {"redis_mode", o.RedisMode != "" && o.Redis == ""}} {
		if option.idle {
			warnings = append(warnings, option.name+" has no effect without redis: give a URL, or remove it")
		}
	}
	if shared && o.MaxClients != 0 && o.withDefaults().Fail != "local" {
		warnings = append(warnings, "max_clients bounds only counts in memory, and these are kept elsewhere: remove it")
	}
	return warnings
}
