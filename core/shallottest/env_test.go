package shallottest_test

import _ "github.com/shallot/shallot/internal/testenv"
