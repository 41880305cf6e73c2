package core_test

import _ "github.com/shallot/shallot/internal/testenv"
