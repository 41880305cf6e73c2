package scaffold

import _ "github.com/shallot/shallot/internal/testenv"
