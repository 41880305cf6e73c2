package sessions

import _ "github.com/shallot/shallot/internal/testenv"
