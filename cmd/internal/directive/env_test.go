package directive

import _ "github.com/shallot/shallot/internal/testenv"
