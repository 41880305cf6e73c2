package gen

import _ "github.com/shallot/shallot/internal/testenv"
