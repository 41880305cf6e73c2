// Package testenv keeps the shell's variables from changing what a test sees. Importing it
// unsets them, for the programs that the test starts too. A test sets those that it needs.
package testenv

import (
	"os"
	"slices"
	"strings"
)

// names are the variables that the examples, the docs and the tests' configurations read.
var names = strings.Fields(`
	ADDR ADMIN_ADDR CLERK_TOKEN DATABASE DSN GREETING JWT_SECRET NO_COLOR POOL PORT PORTS REDIS REDIS_URL
	SECRET SHOP_TOKEN SHUTDOWN_DELAY SITE_ORIGIN TITLE TOKEN TRUSTED_PROXIES UPSTREAM USER_LIMIT
	AUDIT_DSN DB_PASSWORD KEY_FILE RUN_JOBS
	EMPTY LOGIN MODE NAME NAMES NOPE NOT_SET TRIES UNSET VALUE VAR`)

// Hides reports whether tests are kept from seeing a variable.
func Hides(name string) bool {
	return strings.HasPrefix(name, "OTEL_") || strings.HasPrefix(name, "SHALLOT_") || slices.Contains(names, name)
}

func init() {
	for _, variable := range os.Environ() {
		if name, _, _ := strings.Cut(variable, "="); Hides(name) {
			_ = os.Unsetenv(name)
		}
	}
}
