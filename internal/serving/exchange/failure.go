package exchange

import (
	"errors"
	"fmt"
	"reflect"
)

// ErrGoexit is the failure of code that ended its goroutine without returning.
var ErrGoexit = errors.New("the handler or a layer called runtime.Goexit")

// Usable returns err, unless that holds a nil pointer or the like. Go takes such
// a value for a failure, and its methods may panic, so it is described instead.
func Usable(err error) error {
	switch v := reflect.ValueOf(err); v.Kind() {
	case reflect.Pointer, reflect.Map, reflect.Slice, reflect.Func:
		if v.IsNil() {
			return fmt.Errorf("a nil %T was returned as an error, which counts as a failure: return a plain nil", err)
		}
	}
	return err
}
