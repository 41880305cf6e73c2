package main

import (
	"fmt"
	"slices"
	"strings"
	"sync"

	"github.com/shallot/shallot/handler"
)

// Book is a title that the shop sells.
type Book struct {
	ID     int    `json:"id"`
	Title  string `json:"title"`
	Author string `json:"author"`
	Stock  int    `json:"stock"`
}

// Order is a user's purchase of one title.
type Order struct {
	ID       int    `json:"id"`
	User     string `json:"user"`
	Book     int    `json:"book"`
	Quantity int    `json:"quantity"`
}

// Store keeps books and orders in memory. An ID is a place in its list, from 1.
type Store struct {
	mu     sync.Mutex
	books  []Book
	orders []Order
}

// NewStore returns a store with a few books.
//
//shallot:component
func NewStore() *Store {
	return &Store{books: []Book{
		{ID: 1, Title: "Emma", Author: "Jane Austen", Stock: 3},
		{ID: 2, Title: "Middlemarch", Author: "George Eliot", Stock: 1},
	}}
}

// Search returns up to limit books whose title or author contains text.
func (s *Store) Search(text string, limit int) []Book {
	s.mu.Lock()
	defer s.mu.Unlock()
	found := []Book{}
	for _, b := range s.books {
		if len(found) < limit && strings.Contains(strings.ToLower(b.Title+"\n"+b.Author), strings.ToLower(text)) {
			found = append(found, b)
		}
	}
	return found
}

// Book returns one book, or an error that becomes a 404.
func (s *Store) Book(id int) (Book, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.book(id)
}

func (s *Store) book(id int) (Book, error) {
	if id < 1 || id > len(s.books) {
		return Book{}, handler.NewError(404, fmt.Sprintf("there is no book %d", id))
	}
	return s.books[id-1], nil
}

// Add returns b with its ID.
func (s *Store) Add(b Book) Book {
	s.mu.Lock()
	defer s.mu.Unlock()
	b.ID = len(s.books) + 1
	s.books = append(s.books, b)
	return b
}

// Place takes an order's books out of stock, and returns the order with its ID.
func (s *Store) Place(o Order) (Order, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	b, err := s.book(o.Book)
	if err != nil {
		return Order{}, err
	}
	if b.Stock < o.Quantity {
		return Order{}, handler.NewError(409, fmt.Sprintf("only %d in stock", b.Stock))
	}
	s.books[b.ID-1].Stock -= o.Quantity
	o.ID = len(s.orders) + 1
	s.orders = append(s.orders, o)
	return o, nil
}

// Orders returns every order, oldest first.
func (s *Store) Orders() []Order {
	s.mu.Lock()
	defer s.mu.Unlock()
	return append([]Order{}, s.orders...)
}

// OrdersOf returns one user's orders.
func (s *Store) OrdersOf(user string) []Order {
	return slices.DeleteFunc(s.Orders(), func(o Order) bool { return o.User != user })
}
