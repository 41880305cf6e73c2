// Package pay has a controller that only its package names.
package pay

import "context"

// Controller lists payments.
type Controller struct{}

// List gives none.
func (*Controller) List(context.Context) ([]int, error) { return nil, nil }
