package bench

import _ "github.com/shallot/shallot/internal/testenv"
