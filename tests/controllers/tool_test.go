//go:build unix

package controllers_test

import (
	"testing"

	"github.com/stretchr/testify/assert"
)

func TestANewServicesModuleIsTidyAndLight(t *testing.T) {
	f, _ := newService(t)
	written := f.read("go.mod")
	assert.NotRegexp(t, "grpc|redis|opentelemetry|prometheus|x/tools", written)
	f.run(0, "go", "build", "./...")
	f.run(0, "go", "mod", "tidy", "-e")
	assert.Equal(t, written, f.read("go.mod"))
}
