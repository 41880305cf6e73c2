//go:build unix

package controllers_test

import (
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/assert"
)

func TestANewServiceIsTidyAndLightAndServesItsDocs(t *testing.T) {
	f, _ := newService(t)
	written := f.read("go.mod")
	assert.NotRegexp(t, "grpc|redis|opentelemetry|prometheus|x/tools", written)
	service := filepath.Join(t.TempDir(), "service")
	f.run(0, "go", "build", "-o", service, ".")
	f.run(0, "go", "mod", "tidy", "-e")
	assert.Equal(t, written, f.read("go.mod"))

	f.env = append(f.env, "GREETING=Howdy")
	server := f.serve(service)
	assert.Equal(t, `{"message":"Howdy, world!"}`, server.Get("/").Body)
	assert.Contains(t, server.Get("/docs").Body, "example.com/shop")
	assert.Contains(t, server.Get("/openapi.json").Body, "IndexOutput")
}
