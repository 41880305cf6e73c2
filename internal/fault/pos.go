// Package fault collects set-up mistakes, each with its place, so that they
// can all be reported at once.
package fault

import (
	"os"
	"path/filepath"
	"runtime"
	"strconv"
	"strings"
)

// Pos is a place in a configuration or source file. Line and Col may be zero.
type Pos struct {
	File      string
	Line, Col int
}

// Caller returns the place of a call: 0 is the call of the function that asks.
func Caller(skip int) Pos {
	_, file, line, _ := runtime.Caller(skip + 2)
	return Pos{File: file, Line: line}
}

// String returns file:line, with a file below the working directory made relative.
func (p Pos) String() string {
	file := p.File
	if filepath.IsAbs(file) {
		if wd, err := os.Getwd(); err == nil && filepath.Dir(wd) != wd {
			file = strings.TrimPrefix(filepath.ToSlash(file), filepath.ToSlash(wd)+"/")
		}
	}
	if p.Line == 0 {
		return file
	}
	return file + ":" + strconv.Itoa(p.Line)
}

// WholeLine returns p without its column.
func (p Pos) WholeLine() Pos { return Pos{File: p.File, Line: p.Line} }

// MarshalText makes a Pos a string in JSON.
func (p Pos) MarshalText() ([]byte, error) { return []byte(p.String()), nil }
