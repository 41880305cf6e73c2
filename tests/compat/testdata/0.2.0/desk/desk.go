package main

import (
	"context"
	"log/slog"
	"time"

	"github.com/shallot/shallot/config"
	"github.com/shallot/shallot/handler"
	"github.com/shallot/shallot/handler/apidoc"
	"github.com/shallot/shallot/handler/bind"
	"github.com/shallot/shallot/pipeline"
)

//shallot:settings desk
type Settings struct {
	Token config.Secret `validate:"min=8"`
	Queue string        `default:"general"`
	Sweep time.Duration `default:"1h" validate:"min=1s"`
}

//shallot:worker
type Sweeper struct {
	every time.Duration
	log   *slog.Logger
}

func NewSweeper(s Settings, log *slog.Logger) *Sweeper { return &Sweeper{s.Sweep, log} }

func (s *Sweeper) Run(ctx context.Context) error {
	s.log.Info("sweeping", "every", s.every)
	<-ctx.Done()
	return ctx.Err()
}

var ClerkKey = handler.NewKey[string]("clerk")

type Clerk struct{ token string }

//shallot:component clerk
func NewClerk(s Settings) *Clerk { return &Clerk{string(s.Token)} }

func (*Clerk) Contract() pipeline.Contract {
	return pipeline.Contract{Provides: pipeline.Keys{ClerkKey}, Guards: true}
}

func (*Clerk) Describe(op *apidoc.Operation) {
	op.Authenticate(apidoc.Credential{Scheme: "bearer"})
	op.Refuse(401, "The token is missing or wrong.")
}

func (c *Clerk) Process(req *handler.Request, next handler.Handler) (handler.Response, error) {
	if req.HTTP().Header.Get("Authorization") != "Bearer "+c.token {
		return handler.Response{}, handler.NewError(401, "sign in first")
	}
	return next.Handle(ClerkKey.Set(req, "clerk"))
}

//shallot:controller prefix=/tickets
//shallot:middleware clerk
type TicketController struct{ queue string }

func NewTicketController(s Settings) *TicketController { return &TicketController{s.Queue} }

type Line struct {
	Text  string `json:"text" validate:"required"`
	Hours int    `json:"hours" default:"1" validate:"min=1"`
}

type Ticket struct {
	Location string `json:"-" header:"Location"`
	Title    string `json:"title"`
	Queue    string `json:"queue"`
	By       string `json:"by,omitempty"`
	Lines    []Line `json:"lines"`
}

type NewTicket struct {
	Title string `json:"title" validate:"required,max=20"`
	Lines []Line `json:"lines" validate:"max=3,dive"`
}

// Open adds a ticket.
//
//shallot:post / status=201 name=tickets
//shallot:requires ClerkKey
//shallot:meta audit=yes
func (c *TicketController) Open(ctx context.Context, in *NewTicket) (*Ticket, error) {
	clerk, _ := ClerkKey.From(ctx)
	return &Ticket{Location: "/tickets/1", Title: in.Title, Queue: c.queue, By: clerk, Lines: in.Lines}, nil
}

type Change struct {
	ID    int                   `path:"id"`
	Title bind.Optional[string] `json:"title" validate:"min=1"`
}

// Rename changes a ticket's title, if one is sent.
//
//shallot:patch /{id:\d+}
func (c *TicketController) Rename(_ context.Context, in *Change) (*Ticket, error) {
	return &Ticket{Title: in.Title.Or("unchanged"), Queue: c.queue}, nil
}

type Search struct {
	IDs  []int     `query:"ids"`
	From time.Time `query:"from" layout:"2006-01-02"`
	Size int       `query:"size" default:"20" validate:"max=100"`
}

// Count counts what a search asks for.
//
//shallot:get /count
//shallot:without clerk
func (*TicketController) Count(_ context.Context, in *Search) ([]int, error) {
	return []int{len(in.IDs), in.From.Year(), in.Size}, nil
}
