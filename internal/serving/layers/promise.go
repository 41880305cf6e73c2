package layers

import (
	"github.com/shallot/shallot/handler"
	"github.com/shallot/shallot/internal/serving/exchange"
)

// Promise is a key that an earlier layer has declared it provides.
type Promise struct {
	Key    handler.AnyKey
	Broken error
}

// Promises is what one consumer needs. Only a strict server checks them.
type Promises []Promise

// Check returns the error of the first promise that req breaks.
func (p Promises) Check(req *handler.Request) error {
	for _, one := range p {
		if !(*exchange.Request)(req).Has(one.Key) {
			return one.Broken
		}
	}
	return nil
}
