package di_test

import (
	"fmt"

	"github.com/shallot/shallot/di"
)

type Store interface{ Title(id int) string }

type MemoryStore struct{}

func NewMemoryStore() *MemoryStore { return &MemoryStore{} }

func (*MemoryStore) Title(id int) string { return fmt.Sprint("book ", id) }

type Shelf struct{ store Store }

func NewShelf(store Store) *Shelf { return &Shelf{store} }

func Example() {
	c := di.New()
	c.Provide(NewShelf)
	c.Provide(NewMemoryStore)
	di.BindType[Store, *MemoryStore](c)

	shelf, err := di.Resolve[*Shelf](c)
	if err != nil {
		panic(err)
	}
	fmt.Println(shelf.store.Title(7))
	// Output: book 7
}
