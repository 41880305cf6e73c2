package exchange

import (
	"errors"
	"fmt"
	"io/fs"
	"reflect"
	"slices"
	"strings"
	"syscall"
)

// ErrGoexit is the failure of code that ended its goroutine without returning.
var ErrGoexit = errors.New("the handler or a layer called runtime.Goexit")

// Usable returns err, unless that holds a nil pointer or the like. Go takes such
// a value for a failure, and its methods may panic, so it is described instead.
func Usable(err error) error {
	if isNil(err) {
		return fmt.Errorf("a nil %T was returned as an error, which counts as a failure: return a plain nil", err)
	}
	return err
}

// NilIn describes the first such value that err is or wraps, if there is one.
func NilIn(err error) error {
	if isNil(err) {
		return Usable(err)
	}
	switch outer := err.(type) { //nolint:errorlint // errors.As would call the nil value's methods
	case interface{ Unwrap() error }:
		return NilIn(outer.Unwrap())
	case interface{ Unwrap() []error }:
		for _, inner := range outer.Unwrap() {
			if found := NilIn(inner); found != nil {
				return found
			}
		}
	}
	return nil
}

func isNil(err error) bool {
	v := reflect.ValueOf(err)
	return slices.Contains([]reflect.Kind{reflect.Pointer, reflect.Map, reflect.Slice, reflect.Func}, v.Kind()) && v.IsNil()
}

// IsAbsent reports whether err says that a name leads to no file.
func IsAbsent(err error) bool {
	absent := []error{fs.ErrNotExist, fs.ErrInvalid, syscall.ENOTDIR, syscall.ENAMETOOLONG, syscall.ELOOP, syscall.EINVAL}
	return slices.ContainsFunc(absent, func(target error) bool { return errors.Is(err, target) }) ||
		strings.HasSuffix(err.Error(), "path escapes from parent") // os.Root exports no error for it
}

// IsTimeout reports whether err says that a deadline has passed.
func IsTimeout(err error) bool {
	var timeout interface{ Timeout() bool }
	return errors.As(err, &timeout) && timeout.Timeout()
}
