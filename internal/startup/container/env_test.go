package container

import _ "github.com/shallot/shallot/internal/testenv"
