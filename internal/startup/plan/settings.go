package plan

import (
	"cmp"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"net"
	"os"
	"slices"
	"strconv"
	"strings"

	"github.com/shallot/shallot/internal/fault"
	"github.com/shallot/shallot/internal/startup/decl"
)

const (
	defaultServer = "http"
	defaultAddr   = "127.0.0.1:9501"
)

func (b *builder) addServers() {
	entries := b.Config.Servers
	if len(entries) == 0 {
		entries = decl.Ordered[*decl.Server]{{Key: decl.Text{Value: defaultServer}}}
	}
	for _, e := range entries {
		settings := decl.DefaultServer()
		if settings.At = e.Key.At; e.Value != nil {
			*settings = *e.Value
		}
		if settings.Addr == "" && e.Key.Value == defaultServer {
			settings.Addr = defaultAddr
		}
		settings.StallTimeout = cmp.Or(settings.StallTimeout, new(b.Edition.Defaults().StallTimeout))
		s := &Server{Name: e.Key.Value, Settings: settings}
		b.checkSettings(s)
		b.Servers = append(b.Servers, s)
	}

	cfg := b.Config
	names := slices.Concat(keys(cfg.Middlewares), keys(cfg.Routes), keys(cfg.Hooks), keys(cfg.Exceptions), keys(cfg.Policies), keys(b.Program.Servers))
	for _, c := range b.controllers.all {
		if c.routed() {
			names = append(names, c.server())
		}
	}
	for _, name := range names {
		if b.Server(name.Value) == nil {
			hint := fault.Suggest(name.Value, b.ServerNames())
			if name.Value == defaultServer && (cfg.EnvName != "" || cfg.Stack.Defaults != nil) {
				hint = fmt.Sprintf(" (it is the default only where no source has servers, as %s does: add http there)", entries[0].Key.At)
			}
			b.faults.Addf(name.At, "unknown server %q%s", name.Value, hint)
		}
	}
}

func keys[T any](entries decl.Ordered[T]) (keys []decl.Text) {
	for _, e := range entries {
		keys = append(keys, e.Key)
	}
	return keys
}

func (b *builder) checkSettings(s *Server) {
	set := s.Settings
	fail := func(format string, args ...any) {
		message := fmt.Sprintf(format, args...)
		b.faults.Addf(set.At, "server %q: %s%s", s.Name, message, set.Node.Elsewhere(set.At, message))
	}
	if err := checkAddr(set.Addr); err != nil && !set.UnknownAddr {
		fail("%v", err)
	}
	for _, other := range b.Servers {
		if other.Settings.Addr == set.Addr && set.Addr != "" && !strings.HasSuffix(set.Addr, ":0") {
			fail("it has the same addr as server %q at %s", other.Name, other.Settings.At)
		}
	}
	if min(set.ReadHeaderTimeout, set.ReadTimeout, set.WriteTimeout, set.IdleTimeout, *set.StallTimeout, set.ShutdownDelay, set.ShutdownTimeout) < 0 {
		fail("a timeout or delay can't be negative")
	}
	if set.ReusePort && strings.HasPrefix(set.Addr, "unix:") {
		fail("reuse_port is for a TCP address, and not for a Unix socket")
	}
	if set.MaxHeader == 0 || set.MaxBody == 0 {
		fail("max_header and max_body must be above 0")
	}
	b.oneOf(set.TrailingSlash, "trailing_slash", "strict", "redirect")
	b.oneOf(set.Timing, "timing", "off", "header", "spans")
	if set.TLS != nil && !set.UnknownTLS {
		var err error
		if s.TLS, err = loadTLS(set); err != nil {
			fail("tls: %v", err)
		}
	}
}

func (b *builder) oneOf(value decl.Text, what string, choices ...string) bool {
	if value.Given() && !slices.Contains(choices, value.Value) {
		b.faults.Addf(value.At, "unknown %s %q%s", what, value.Value, fault.Suggest(value.Value, choices))
		return false
	}
	return true
}

func checkAddr(addr string) error {
	if addr == "" {
		return errors.New("it needs an addr, such as 127.0.0.1:9502")
	}
	if path, ok := strings.CutPrefix(addr, "unix:"); ok && path != "" {
		return nil
	}
	_, port, err := net.SplitHostPort(addr)
	if err == nil {
		_, err = strconv.ParseUint(port, 10, 16)
	}
	if err != nil || strings.Contains(addr, "/") {
		return fmt.Errorf("invalid addr %q: want host:port, :port or unix:PATH, with a port up to 65535", addr)
	}
	return nil
}

func loadTLS(set *decl.Server) (*tls.Config, error) {
	if set.TLS.Cert == "" || set.TLS.Key == "" {
		return nil, errors.New("it needs both cert and key")
	}
	cert, err := tls.LoadX509KeyPair(string(set.TLS.Cert), string(set.TLS.Key))
	if err != nil {
		// The path may be a key that was pasted in its place.
		if _, unreadable := errors.AsType[*os.PathError](err); unreadable && strings.Contains(err.Error(), "-----") {
			return nil, errors.New("cert and key are paths of files, not their contents")
		}
		return nil, err
	}
	config := &tls.Config{Certificates: []tls.Certificate{cert}, MinVersion: tls.VersionTLS12, NextProtos: []string{"http/1.1"}}
	if set.HTTP2 {
		config.NextProtos = []string{"h2", "http/1.1"}
	}
	if set.TLS.ClientCA == "" {
		return config, nil
	}
	pem, err := os.ReadFile(string(set.TLS.ClientCA))
	if err != nil {
		return nil, err
	}
	config.ClientCAs, config.ClientAuth = x509.NewCertPool(), tls.RequireAndVerifyClientCert
	if !config.ClientCAs.AppendCertsFromPEM(pem) {
		return nil, fmt.Errorf("%s holds no PEM certificate", set.TLS.ClientCA)
	}
	return config, nil
}
