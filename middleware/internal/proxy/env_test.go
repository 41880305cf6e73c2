package proxy

import _ "github.com/shallot/shallot/internal/testenv"
