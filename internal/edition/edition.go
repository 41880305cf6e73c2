// Package edition holds what a service's edition decides. A released service
// names none, and so keeps the defaults that it was written for.
package edition

import (
	"fmt"
	"time"
)

// Number is an edition. Zero stands for the first.
type Number int

// The editions that this release knows.
const (
	First  Number = 1
	Latest Number = 2
)

// Defaults are the values that differ between editions. A zero time is no limit.
type Defaults struct {
	StallTimeout     time.Duration
	ProxyReadTimeout time.Duration
	RateLimitFail    string
}

var defaults = [Latest + 1]Defaults{
	1: {RateLimitFail: "open"},
	2: {StallTimeout: time.Minute, ProxyReadTimeout: time.Minute, RateLimitFail: "local"},
}

// Defaults returns those of n, or of the nearest edition that there is.
func (n Number) Defaults() Defaults { return defaults[min(max(n, First), Latest)] }

// Check reports an edition that this release doesn't know.
func (n Number) Check() error {
	if n < First || n > Latest {
		return fmt.Errorf("unknown edition %d: this release has the editions %d to %d", n, First, Latest)
	}
	return nil
}
