package exchange

// Finished is the value of an exit's response. An error formatter looks inside
// it, while to layers such as an envelope the response has no value.
type Finished struct{ Value any }
