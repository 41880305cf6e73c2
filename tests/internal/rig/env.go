package rig

import _ "github.com/shallot/shallot/internal/testenv" // No test sees the shell's variables.
