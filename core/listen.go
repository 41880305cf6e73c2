package core

import (
	"crypto/tls"
	"log/slog"
	"time"

	"github.com/shallot/shallot/internal/serving/listen"
)

// listen opens the site's socket, with the settings now in force.
func (s *site) listen(log *slog.Logger) (*listen.Server, error) {
	declared := s.current.Load().settings
	set := listen.Settings{
		Addr:              declared.Addr,
		Dir:               declared.Dir,
		HTTP2:             declared.HTTP2,
		H2C:               declared.H2C,
		ReusePort:         declared.ReusePort,
		Paced:             s.current.Load().table.Paced,
		MaxHeader:         int(declared.MaxHeader),
		ReadHeaderTimeout: declared.ReadHeaderTimeout,
		ReadTimeout:       declared.ReadTimeout,
		WriteTimeout:      declared.WriteTimeout,
		IdleTimeout:       declared.IdleTimeout,
		StallTimeout:      func() time.Duration { return *s.current.Load().settings.StallTimeout },
	}
	if declared.TLS != nil {
		set.TLS = func() *tls.Config { return s.current.Load().tls }
	}
	return listen.Open(set, s, log)
}
