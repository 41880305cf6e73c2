package middleware

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"net/http"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/MicahParks/jwkset"
	"github.com/golang-jwt/jwt/v5"
)

const (
	keySetTimeout = 5 * time.Second
	keySetMaxSize = 1 << 20
	// keySetPause is the least time between two fetches that tokens have asked
	// for, so that made-up key IDs can't flood the issuer.
	keySetPause = 5 * time.Second
)

var errNoKeySet = errors.New("the key set has not been fetched")

// keySet follows an issuer's JWKS. One goroutine fetches it: at the start, at
// intervals, and when a token names a key that it lacks. A failed fetch leaves
// the keys as they were.
type keySet struct {
	url    string
	client *http.Client
	log    *slog.Logger
	keys   atomic.Pointer[[]signingKey]

	wanted  chan struct{}
	stop    context.CancelFunc
	stopped chan struct{}

	mu       sync.Mutex
	fetched  chan struct{} // closed when the fetch that is under way or asked for ends; nil if none is
	askedFor time.Time
}

type signingKey struct {
	id         string
	algorithms []string
	public     any
}

func newKeySet(url string, refresh time.Duration, log *slog.Logger) *keySet {
	ctx, stop := context.WithCancel(context.Background())
	s := &keySet{
		url: url, log: log, stop: stop,
		wanted: make(chan struct{}, 1), stopped: make(chan struct{}), fetched: make(chan struct{}),
		client: &http.Client{
			Timeout:       keySetTimeout,
			Transport:     &http.Transport{Proxy: http.ProxyFromEnvironment, DisableKeepAlives: true},
			CheckRedirect: refuseDowngrade,
		},
	}
	go s.follow(ctx, refresh)
	return s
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

// find returns the keys that may have signed a token: all that fit, if it has no ID.
func (s *keySet) find(ctx context.Context, id, algorithm string) (jwt.VerificationKeySet, error) {
	found, err := s.lookUp(id, algorithm)
	if err == nil {
		return found, nil
	}
	if fetched := s.ask(); fetched != nil {
		select {
		case <-fetched:
		case <-s.stopped:
		case <-ctx.Done():
		}
	}
	return s.lookUp(id, algorithm)
}

func (s *keySet) lookUp(id, algorithm string) (found jwt.VerificationKeySet, err error) {
	keys := s.keys.Load()
	if keys == nil {
		return found, errNoKeySet
	}
	for _, key := range *keys {
		if (id == "" || id == key.id) && slices.Contains(key.algorithms, algorithm) {
			found.Keys = append(found.Keys, key.public)
		}
	}
	if found.Keys == nil {
		return found, errors.New("the key set has no such key")
	}
	return found, nil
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
	var keys []signingKey
	for _, raw := range set.Keys {
		if key, ok := parseSigningKey(raw); ok {
			keys = append(keys, key)
		}
	}
	s.keys.Store(&keys)
	return nil
}

// parseSigningKey passes over keys of other uses and kinds, as RFC 7517 asks.
func parseSigningKey(raw json.RawMessage) (key signingKey, ok bool) {
	jwk, err := jwkset.NewJWKFromRawJSON(raw, jwkset.JWKMarshalOptions{}, jwkset.JWKValidateOptions{SkipAll: true})
	if err != nil {
		return key, false
	}
	about := jwk.Marshal()
	key = signingKey{id: about.KID, public: jwk.Key(), algorithms: algorithmsOf(jwk.Key())}
	if about.ALG != "" {
		key.algorithms = slices.DeleteFunc(key.algorithms, func(name string) bool { return name != about.ALG.String() })
	}
	return key, about.USE == "" || about.USE == jwkset.UseSig
}
