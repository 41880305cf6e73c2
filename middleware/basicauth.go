package middleware

import (
	"cmp"
	"crypto/hmac"
	"crypto/rand"
	"crypto/sha256"
	"errors"
	"fmt"
	"maps"
	"net/http"
	"slices"
	"strings"
	"sync/atomic"

	"golang.org/x/crypto/bcrypt"

	"github.com/shallot/shallot/config"
	"github.com/shallot/shallot/handler"
	"github.com/shallot/shallot/handler/apidoc"
	"github.com/shallot/shallot/pipeline"
)

const (
	bcryptHashLength = 60
	bcryptMaxInput   = 72 // it ignores the rest
)

// BasicAuthOptions configures [BasicAuth].
type BasicAuthOptions struct {
	Users map[string]config.Secret `yaml:"users" doc:"Each user's name and the bcrypt hash of the password."`
	Realm string                   `yaml:"realm" doc:"The realm named in the challenge, restricted by default."`
}

// FillDefaults gives the unset options their defaults.
func (o *BasicAuthOptions) FillDefaults() { o.Realm = cmp.Or(o.Realm, defaultRealm) }

// Validate reports what is wrong with the options.
func (o BasicAuthOptions) Validate() error {
	errs := []error{checkValue("realm", o.Realm)}
	if len(o.Users) == 0 {
		errs = append(errs, errors.New("users: name at least one, with the bcrypt hash of the password"))
	}
	for _, name := range slices.Sorted(maps.Keys(o.Users)) {
		if name == "" || strings.Contains(name, ":") {
			errs = append(errs, fmt.Errorf("users: a name can't be empty or hold a colon, as %q does", name))
		}
		if _, err := bcrypt.Cost([]byte(o.Users[name])); err != nil || len(o.Users[name]) != bcryptHashLength {
			errs = append(errs, fmt.Errorf("users: the value for %q is not a bcrypt hash; htpasswd -nB makes one", name))
		}
	}
	return errors.Join(errs...)
}

// BasicAuth is the middleware `basic-auth`, which demands a user's password and
// puts the name under [SubjectKey].
type BasicAuth struct {
	users     map[string]*account
	decoy     []byte // the costliest hash, so that an unknown name is refused no sooner
	macKey    []byte
	challenge string
}

type account struct {
	hash []byte
	// verified is a MAC of the password that last passed. It saves each of a
	// user's requests from paying for bcrypt, while a guess still pays.
	verified atomic.Pointer[[]byte]
}

// NewBasicAuth returns a [BasicAuth].
func NewBasicAuth(o BasicAuthOptions) (*BasicAuth, error) {
	if err := o.Validate(); err != nil {
		return nil, err
	}
	o.FillDefaults()
	m := &BasicAuth{users: map[string]*account{}, macKey: []byte(rand.Text()), challenge: challenge("Basic", o.Realm) + `, charset="UTF-8"`}
	highest := 0
	for name, hash := range o.Users {
		m.users[name] = &account{hash: []byte(hash)}
		if cost, _ := bcrypt.Cost([]byte(hash)); cost > highest {
			m.decoy, highest = []byte(hash), cost
		}
	}
	return m, nil
}

// Contract provides [SubjectKey], and asks to run after cors.
func (*BasicAuth) Contract() pipeline.Contract { return authenticates(SubjectKey) }

// Describe adds the scheme, and 401.
func (*BasicAuth) Describe(op *apidoc.Operation) {
	op.Authenticate(apidoc.Credential{Scheme: "basic"})
	op.Refuse(http.StatusUnauthorized, "The user name or password is missing or wrong.", challengeHeader())
}

// Process checks the request's credentials.
func (m *BasicAuth) Process(req *handler.Request, next handler.Handler) (handler.Response, error) {
	name, password, ok := req.HTTP().BasicAuth()
	if !ok || len(password) > bcryptMaxInput || !m.verify(name, []byte(password)) {
		return refuse(req, http.StatusUnauthorized, "a valid user name and password are required", "WWW-Authenticate", m.challenge)
	}
	return next.Handle(SubjectKey.Set(req, name))
}

func (m *BasicAuth) verify(name string, password []byte) bool {
	mac := hmac.New(sha256.New, m.macKey)
	mac.Write(password)
	sum := mac.Sum(nil)

	user, known := m.users[name]
	if !known {
		_ = bcrypt.CompareHashAndPassword(m.decoy, password)
		return false
	}
	if last := user.verified.Load(); last != nil && hmac.Equal(*last, sum) {
		return true
	}
	if bcrypt.CompareHashAndPassword(user.hash, password) != nil {
		return false
	}
	user.verified.Store(&sum)
	return true
}
