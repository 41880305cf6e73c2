package token

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"net/http"
	"net/url"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/golang-jwt/jwt/v5"
)

const (
	keySetTimeout = 5 * time.Second
	keySetMaxSize = 1 << 20
	// keySetPause is the least time between two fetches that tokens have asked
	// for, so that made-up key IDs can't flood the issuer.
	keySetPause = 5 * time.Second
)

// ErrNoKeySet says that no token can be verified yet.
var ErrNoKeySet = errors.New("the key set has not been fetched")

var errNoSuchKey = fmt.Errorf("%w: the key set has no such key", jwt.ErrTokenUnverifiable)

// keySet follows an issuer's JWKS. One goroutine fetches it: at the start, at
// intervals, and when a token names a key that it lacks. A failed fetch leaves
// the keys as they were.
type keySet struct {
	url     string
	enabled []string // algorithms
	client  *http.Client
	log     *slog.Logger
	keys    atomic.Pointer[[]signingKey] // a new list after each fetch
	warned  string                       // what the last fetch lacked

	wanted  chan struct{}
	stop    context.CancelFunc
	stopped chan struct{}

	mu       sync.Mutex
	fetched  chan struct{} // closed when the fetch that is under way or asked for ends; nil if none is
	askedFor time.Time
}

func newKeySet(url string, enabled []string, log *slog.Logger) *keySet {
	return &keySet{
		url: url, enabled: enabled, log: log,
		wanted: make(chan struct{}, 1), stopped: make(chan struct{}), fetched: make(chan struct{}),
		client: &http.Client{
			Timeout:       keySetTimeout,
			Transport:     &http.Transport{Proxy: http.ProxyFromEnvironment, DisableKeepAlives: true},
			CheckRedirect: refuseDowngrade,
		},
	}
}

func (s *keySet) start(refresh time.Duration) {
	ctx, stop := context.WithCancel(context.Background())
	s.stop = stop
	go s.follow(ctx, refresh)
}

func refuseDowngrade(to *http.Request, via []*http.Request) error {
	if len(via) > 5 || via[0].URL.Scheme == "https" && to.URL.Scheme != "https" {
		return errors.New("too many redirects, or one away from HTTPS")
	}
	return nil
}

func (s *keySet) close() {
	s.stop()
	<-s.stopped
}

// verify calls check with each key that may have signed a token, until one has.
func (s *keySet) verify(ctx context.Context, header *tokenHeader, check func(key any) error) error {
	err := s.try(header, check)
	// A token that names no key can show a rotation only by its signature.
	if err == nil || header.keyID != "" && errors.Is(err, jwt.ErrTokenSignatureInvalid) {
		return err
	}
	if fetched := s.ask(); fetched != nil {
		select {
		case <-fetched:
		case <-s.stopped:
		case <-ctx.Done():
		}
	}
	return s.try(header, check)
}

func (s *keySet) try(header *tokenHeader, check func(key any) error) error {
	keys := s.keys.Load()
	if keys == nil {
		return ErrNoKeySet
	}
	err := errNoSuchKey
	for _, key := range *keys {
		switch {
		case header.keyID != "" && header.keyID != key.id:
		case slices.Contains(key.algorithms, header.method.Alg()):
			if err = check(key.public); err == nil {
				return nil
			}
		case key.flaw != nil && header.keyID != "":
			err = fmt.Errorf("%w: %w", jwt.ErrTokenUnverifiable, key.flaw)
		}
	}
	return err
}

// ask returns a fetch to wait for, or nil if the last one asked for was too recent.
func (s *keySet) ask() <-chan struct{} {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.fetched == nil && time.Since(s.askedFor) >= keySetPause {
		s.fetched, s.askedFor = make(chan struct{}), time.Now()
		select {
		case s.wanted <- struct{}{}:
		default:
		}
	}
	return s.fetched
}

func (s *keySet) follow(ctx context.Context, refresh time.Duration) {
	defer close(s.stopped)
	for {
		// A timed fetch that began before a token asked may be too old for it.
		s.mu.Lock()
		waiting := s.fetched
		s.mu.Unlock()
		if err := s.fetch(ctx); err != nil && ctx.Err() == nil {
			s.log.Warn("jwt: can't fetch the key set", "error", err)
		}
		if waiting != nil {
			s.mu.Lock()
			s.fetched = nil
			s.mu.Unlock()
			close(waiting)
		}
		select {
		case <-ctx.Done():
			return
		case <-s.wanted:
		case <-time.After(refresh):
		}
	}
}

func (s *keySet) fetch(ctx context.Context) error {
	req, err := http.NewRequestWithContext(ctx, http.MethodGet, s.url, nil)
	if err != nil {
		return withoutURL(err)
	}
	res, err := s.client.Do(req)
	if err != nil {
		return withoutURL(err)
	}
	defer func() { _ = res.Body.Close() }()
	if res.StatusCode != http.StatusOK {
		return fmt.Errorf("the issuer answered %d", res.StatusCode)
	}
	var set struct {
		Keys []json.RawMessage `json:"keys"`
	}
	if err := json.NewDecoder(io.LimitReader(res.Body, keySetMaxSize)).Decode(&set); err != nil {
		return err
	}
	if set.Keys == nil {
		return errors.New("the answer has no list of keys")
	}
	keys := make([]signingKey, len(set.Keys))
	for i, raw := range set.Keys {
		keys[i] = parseSigningKey(raw, s.enabled)
	}
	lack := whyUnusable(keys)
	if lack != "" && lack != s.warned {
		s.log.Warn("jwt: the key set has no usable key, so every token is refused", "reason", lack)
	}
	s.warned = lack
	s.keys.Store(&keys)
	return nil
}

// withoutURL keeps an option's value out of the log.
func withoutURL(err error) error {
	if e, ok := errors.AsType[*url.Error](err); ok {
		return e.Err
	}
	return err
}
