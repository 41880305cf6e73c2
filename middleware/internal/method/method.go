// Package method keeps a client's choice of method from making new labels.
package method

import "net/http"

// Other stands for every method that HTTP doesn't define, as in OpenTelemetry.
const Other = "_OTHER"

// Label returns name if it is a standard method, and otherwise [Other].
func Label(name string) string {
	switch name {
	case http.MethodGet, http.MethodHead, http.MethodPost, http.MethodPut, http.MethodPatch,
		http.MethodDelete, http.MethodOptions, http.MethodConnect, http.MethodTrace, "QUERY":
		return name
	}
	return Other
}
