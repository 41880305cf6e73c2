// Package ledger is a small service whose actions take what its layers provide.
package ledger

import (
	"context"
	"log/slog"
	"reflect"
	"sync"

	"github.com/shallot/shallot/handler"
	"github.com/shallot/shallot/handler/bind"
	"github.com/shallot/shallot/middleware"
	"github.com/shallot/shallot/pipeline"
)

// Tenant is whom a request is for.
type Tenant struct{ Name string }

// TenantKey holds the request's tenant.
var TenantKey = handler.NewKey[*Tenant]("tenant")

// Tenancy takes the tenant from the host.
type Tenancy struct{}

// NewTenancy returns the layer.
//
//shallot:component tenancy
func NewTenancy() *Tenancy { return new(Tenancy) }

// Contract provides the tenant, and the user whom a header names.
func (*Tenancy) Contract() pipeline.Contract {
	return pipeline.Contract{Provides: pipeline.Keys{TenantKey, middleware.SubjectKey}}
}

// Process sets both.
func (*Tenancy) Process(req *handler.Request, next handler.Handler) (handler.Response, error) {
	req = middleware.SubjectKey.Set(req, req.HTTP().Header.Get("X-User"))
	return next.Handle(TenantKey.Set(req, &Tenant{req.HTTP().Host}))
}

// Store has every tenant's total.
type Store struct {
	mu     sync.Mutex
	totals map[string]int
}

// NewStore returns an empty store.
//
//shallot:component
func NewStore() *Store { return &Store{totals: map[string]int{}} }

// Ledger is one tenant's part of the store.
type Ledger struct {
	tenant *Tenant
	store  *Store
}

// NewLedger takes a key's value and a component.
//
//shallot:scoped
func NewLedger(tenant *Tenant, store *Store) *Ledger { return &Ledger{tenant, store} }

// Add returns the new total.
func (l *Ledger) Add(amount int) int {
	l.store.mu.Lock()
	defer l.store.mu.Unlock()
	l.store.totals[l.tenant.Name] += amount
	return l.store.totals[l.tenant.Name]
}

// User is the name of whoever is signed in.
type User string

// NewUser tells the subject from the request's ID, which is a string too.
//
//shallot:scoped
//shallot:requires middleware.SubjectKey
func NewUser(req *handler.Request) User {
	subject, _ := middleware.SubjectKey.Get(req)
	return User(subject)
}

// Payment is a sum from an account.
type Payment struct {
	From   string `json:"from" validate:"required"`
	Amount int    `json:"amount" validate:"min=1"`
}

// Owner makes a Payment an Owned.
func (p *Payment) Owner() string { return p.From }

// Controller serves a tenant's ledger.
//
//shallot:controller prefix=/ledger
//shallot:middlewares tenancy audit
type Controller struct{}

// Pay adds to the tenant's total.
//
//shallot:post / status=201
//shallot:middleware ownership
func (*Controller) Pay(_ context.Context, in *Payment, ledger *Ledger) (int, error) {
	return ledger.Add(in.Amount), nil
}

// Me has no input.
//
//shallot:get /me
func (*Controller) Me(_ context.Context, _ *struct{}, user User, tenant *Tenant) (string, error) {
	return string(user) + "@" + tenant.Name, nil
}

// Owned is an input that names whose it is.
type Owned interface{ Owner() string }

// Ownership lets a user act only on what is theirs.
type Ownership struct{}

// NewOwnership returns the layer.
//
//shallot:component ownership
func NewOwnership() *Ownership { return new(Ownership) }

// Contract has the plan prove that each route's input is an Owned.
func (*Ownership) Contract() pipeline.Contract {
	return pipeline.Contract{Input: reflect.TypeFor[Owned](), Requires: pipeline.Keys{middleware.SubjectKey}}
}

// Process refuses another's.
func (*Ownership) Process(req *handler.Request, next handler.Handler) (handler.Response, error) {
	in, err := bind.Input[Owned](req)
	if err != nil {
		return handler.Response{}, err
	}
	if user, _ := middleware.SubjectKey.Get(req); in.Owner() != user {
		return handler.Problem(403, "that is not yours"), nil
	}
	return next.Handle(req)
}

// Audit logs what each action was given.
type Audit struct{ log *slog.Logger }

// NewAudit returns the layer.
//
//shallot:component audit
func NewAudit(log *slog.Logger) *Audit { return &Audit{log} }

// Contract takes any typed action.
func (*Audit) Contract() pipeline.Contract { return pipeline.Contract{Input: reflect.TypeFor[any]()} }

// Process logs when it knows the outcome.
func (a *Audit) Process(req *handler.Request, next handler.Handler) (handler.Response, error) {
	res, err := next.Handle(req)
	if in, unread := bind.Input[any](req); unread == nil {
		a.log.InfoContext(req.Context(), "audit", "input", in, "status", res.Status(), "failed", err != nil)
	}
	return res, err
}
