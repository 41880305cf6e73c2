package plan

import _ "github.com/shallot/shallot/internal/testenv"
