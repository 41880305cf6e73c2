// Package limit has what `rate-limit` shares with its stores.
package limit

import (
	"errors"
	"time"
)

// The defaults of the options that a store needs too.
const (
	DefaultLimit   = 100
	DefaultTimeout = 500 * time.Millisecond
)

// ErrBusy says that a store works, but that too many requests are waiting for
// it. That is no outage, or a flood could pass by making one.
var ErrBusy = errors.New("too many requests are waiting for the store")
