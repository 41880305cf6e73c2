package main

import "os"

// The shell's variables must not change what the tests load.
func init() {
	_ = os.Unsetenv("ADDR")
	_ = os.Unsetenv("SHALLOT_ENV")
}
