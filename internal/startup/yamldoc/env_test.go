package yamldoc

import _ "github.com/shallot/shallot/internal/testenv"
