package main

import "context"

// ReportController is the back office. Its routes come from its methods' names.
//
//shallot:autocontroller server=admin
//shallot:middleware envelope
type ReportController struct{ store *Store }

// NewReportController gets the same store as the shop.
func NewReportController(store *Store) *ReportController { return &ReportController{store} }

// Sales sums up the orders.
type Sales struct {
	Orders int `json:"orders"`
	Copies int `json:"copies"`
}

// Sales serves /report/sales.
func (c *ReportController) Sales(context.Context, *struct{}) (Sales, error) {
	var sales Sales
	for _, order := range c.store.Orders() {
		sales.Orders++
		sales.Copies += order.Quantity
	}
	return sales, nil
}
