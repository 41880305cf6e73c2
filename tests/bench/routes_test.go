// Package bench measures Shallot beside its peers. It is a module of its own,
// so that the peers stay out of users' builds.
package bench

import (
	"flag"
	"fmt"
	"net/http"
	"net/http/httptest"
	"os"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
)

var routesFile = flag.String("routes", "", "a file of `METHOD /path/:param` lines to use instead of the built-in table")

type route struct{ method, path string }

// restRoutes is the API of an imagined shop platform: 200 routes, one to seven
// segments deep, with up to three parameters.
func restRoutes() (routes []route) {
	resources := [][3]string{
		{"accounts", "members", "roles"}, {"orders", "items", "notes"}, {"products", "variants", "prices"},
		{"customers", "addresses", "checks"}, {"invoices", "lines", "taxes"}, {"shipments", "parcels", "events"},
		{"stores", "shelves", "stock"}, {"carts", "entries", "discounts"}, {"campaigns", "coupons", "uses"},
		{"suppliers", "contracts", "terms"},
	}
	for _, r := range resources {
		top := "/" + r[0]
		child := top + "/:id/" + r[1]
		leaf := child + "/:child/" + r[2]
		for _, line := range []string{
			"GET " + top, "POST " + top, "GET /search" + top, "GET /reports" + top + "/:period",
			"GET " + top + "/:id", "PUT " + top + "/:id", "PATCH " + top + "/:id", "DELETE " + top + "/:id",
			"GET " + top + "/:id/history", "POST " + top + "/:id/archive",
			"GET " + child, "POST " + child, "GET " + child + "/:child", "PUT " + child + "/:child", "DELETE " + child + "/:child",
			"GET " + leaf, "POST " + leaf, "GET " + leaf + "/:leaf", "DELETE " + leaf + "/:leaf", "GET " + leaf + "/:leaf/audit",
		} {
			method, path, _ := strings.Cut(line, " ")
			routes = append(routes, route{method, path})
		}
	}
	return routes
}

// manyRoutes repeats the table, with other names for its first segments.
func manyRoutes(count int) (routes []route) {
	for copies := 0; len(routes) < count; copies++ {
		for _, r := range restRoutes() {
			first, rest, nested := strings.Cut(r.path[1:], "/")
			if r.path = fmt.Sprintf("/%s%02d", first, copies); nested {
				r.path += "/" + rest
			}
			routes = append(routes, r)
		}
	}
	return routes
}

func table(tb testing.TB) (routes []route) {
	if *routesFile == "" {
		return restRoutes()
	}
	text, err := os.ReadFile(*routesFile)
	require.NoError(tb, err)
	for line := range strings.Lines(strings.TrimSpace(string(text))) {
		method, path, _ := strings.Cut(strings.TrimSpace(line), " ")
		routes = append(routes, route{method, path})
	}
	return routes
}

// param returns the parameter that the route's handler answers with. A route
// that has none answers with an empty text.
func (r route) param() string {
	i := strings.LastIndexByte(r.path, ':')
	if i < 0 {
		return "none"
	}
	name, _, _ := strings.Cut(r.path[i+1:], "/")
	return name
}

// spelled returns the path with each parameter written by format.
func (r route) spelled(format string) string {
	segments := strings.Split(r.path, "/")
	for i, s := range segments {
		if name, ok := strings.CutPrefix(s, ":"); ok {
			segments[i] = fmt.Sprintf(format, name)
		}
	}
	return strings.Join(segments, "/")
}

func (r route) request() *http.Request { return httptest.NewRequest(r.method, r.spelled("%s-42"), nil) }

func (r route) answer() string {
	if r.param() == "none" {
		return ""
	}
	return r.param() + "-42"
}
