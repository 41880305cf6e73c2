package container

import (
	"runtime"
	"strings"
)

// inConstructor reports whether the caller is inside one of p's own builds, where
// it would wait for ever for the turn that the build has.
func (p *pool) inConstructor() bool {
	builder := p.builder.Load()
	return builder != nil && *builder == goroutine()
}

// goroutine names the calling goroutine as its stack trace does: "goroutine 7 ".
func goroutine() string {
	var trace [64]byte
	name, _, _ := strings.Cut(string(trace[:runtime.Stack(trace[:], false)]), "[")
	return name
}
