// Package generated knows which packages with generated code are in the program,
// and which of them have had their RegisterAnnotations called. Packages report in
// from init, before there is an App, so the record is the process's.
package generated

import (
	"net/url"
	"runtime"
	"strings"
	"sync"
)

// Package is a package with a generated file.
type Package struct {
	Path string // "main" for the main package
	File string // as the compiler saw it
}

var (
	mu         sync.Mutex
	linked     []Package
	registered = map[string]bool{}
)

// Link notes the package whose code called the function that calls Link.
func Link() {
	p, _ := caller()
	mu.Lock()
	defer mu.Unlock()
	linked = append(linked, p)
}

// Register notes that same package as registered, if the code was generated.
func Register() {
	if p, function := caller(); function == "RegisterAnnotations" {
		mu.Lock()
		defer mu.Unlock()
		registered[p.Path] = true
	}
}

// Linked returns the packages that have called Link.
func Linked() []Package {
	mu.Lock()
	defer mu.Unlock()
	return linked[:len(linked):len(linked)]
}

// Registered reports whether the package at path has been registered with any App.
func Registered(path string) bool {
	mu.Lock()
	defer mu.Unlock()
	return registered[path]
}

func caller() (p Package, function string) {
	var pc [1]uintptr
	runtime.Callers(4, pc[:])
	frame, _ := runtime.CallersFrames(pc[:]).Next()
	// As in example.com/api%2ev2.init.0: the path's last element has its dots escaped.
	last := strings.LastIndex(frame.Function, "/") + 1
	name, function, _ := strings.Cut(frame.Function[last:], ".")
	path, _ := url.PathUnescape(frame.Function[:last] + name)
	return Package{path, frame.File}, function
}
