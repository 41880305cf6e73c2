package main

import (
	"time"

	"github.com/shallot/shallot/config"
)

// Settings is the section "notes" of config/settings.yaml.
//
//shallot:settings notes
type Settings struct {
	Database string        `default:"notes.db"`
	Secret   config.Secret `validate:"min=32"`
	Keep     time.Duration `default:"720h" validate:"min=1m"`
}
