package di_test

import (
	"fmt"
	"strings"

	"go.uber.org/dig"

	"github.com/shallot/shallot/di"
)

type Pool struct{ addr string }

func NewPrimary() (*Pool, func(), error) {
	pool := &Pool{addr: "primary"}
	return pool, func() { fmt.Println("closing", pool.addr) }, nil
}

type Check interface{ Name() string }

type namedCheck string

func (n namedCheck) Name() string { return string(n) }

func NewDiskCheck() Check { return namedCheck("disk") }

func NewQueueCheck() Check { return namedCheck("queue") }

type StatusParams struct {
	dig.In

	Primary *Pool   `name:"primary"`
	Replica *Pool   `name:"replica" optional:"true"`
	Checks  []Check `group:"checks"`
}

type Status struct{ lines []string }

func NewStatus(p StatusParams) *Status {
	s := &Status{lines: []string{p.Primary.addr}}
	for _, check := range p.Checks {
		s.lines = append(s.lines, check.Name())
	}
	return s
}

func ExampleGroup() {
	c := di.New()
	c.Register("primary", NewPrimary)
	c.Provide(NewDiskCheck, di.Group("checks"))
	c.Provide(NewQueueCheck, di.Group("checks"))
	c.Provide(NewStatus)

	status, err := di.Resolve[*Status](c)
	if err != nil {
		panic(err)
	}
	fmt.Println(status.lines)
	if err := c.Close(); err != nil {
		panic(err)
	}
	// Output:
	// [primary disk queue]
	// closing primary
}

type LoudStore struct{ Store }

func (s LoudStore) Title(id int) string { return strings.ToUpper(s.Store.Title(id)) }

func ExampleContainer_Decorate() {
	c := di.New()
	c.Provide(NewShelf)
	c.Provide(NewMemoryStore)
	di.BindType[Store, *MemoryStore](c)
	c.Decorate(func(s Store) Store { return LoudStore{s} })

	shelf, err := di.Resolve[*Shelf](c)
	if err != nil {
		panic(err)
	}
	fmt.Println(shelf.store.Title(7))
	// Output: BOOK 7
}
