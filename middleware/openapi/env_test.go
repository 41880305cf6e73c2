package openapi_test

import _ "github.com/shallot/shallot/internal/testenv"
