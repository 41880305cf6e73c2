package naming

import (
	"testing"

	"github.com/stretchr/testify/assert"
)

func TestPrefixIsSnakeCaseWithoutController(t *testing.T) {
	for name, want := range map[string]string{
		"UserController": "/user", "MyDataController": "/my_data", "HTTPStatusController": "/http_status",
		"APIController": "/api", "ShortURLsController": "/short_urls", "V2Books": "/v2_books",
		"userController": "/user", "Controller": "/", "ControllerPanel": "/controller_panel", "ÉtéController": "/été",
	} {
		assert.Equal(t, want, Prefix(name), name)
	}
}

func TestAutoPathsLowerTheFirstWord(t *testing.T) {
	for name, want := range map[string][]string{
		"Index": {"/", "/index"}, "ShowAll": {"/showAll"}, "URLList": {"/urlList"}, "ID": {"/id"}, "ByID": {"/byID"}, "Old_name": {"/old_name"},
	} {
		assert.Equal(t, want, AutoPaths(name), name)
	}
}
