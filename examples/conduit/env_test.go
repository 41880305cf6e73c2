package main

import _ "github.com/shallot/shallot/internal/testenv"
