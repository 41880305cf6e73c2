package command

import (
	"cmp"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"github.com/shallot/shallot/internal/httptext"
	"github.com/shallot/shallot/internal/views/report"
)

func (in *invocation) explainCommand() *cobra.Command {
	var headers []string
	c := &cobra.Command{
		Use:   "explain METHOD URL-or-path",
		Short: "Show what runs for one request, in order, and why",
		Long:  "Show what runs for one request, in order, and why. No request is sent.",
		Example: `  explain GET /users/7
  explain GET https://api.example.com/users/7
  explain OPTIONS /users/7 -H 'Access-Control-Request-Method: PUT'`,
		Args: arguments("a METHOD", "a URL or path"),
		RunE: func(_ *cobra.Command, args []string) error { return in.explain(args[0], args[1], headers) },
	}
	in.planFlags(c)
	in.serverFlag(c, "the `NAME` of the server that gets the request (default http, or the only one)")
	in.jsonFlag(c)
	c.Flags().StringArrayVarP(&headers, "header", "H", nil, "add a request header, written `'Name: value'`")
	return c
}

func (in *invocation) explain(method, target string, headers []string) error {
	r, err := request(method, target, headers)
	if err != nil {
		return err
	}
	p, servers, err := in.plan()
	if err != nil {
		return err
	}
	server, err := oneServer(p, servers)
	if err != nil {
		return err
	}
	for _, other := range servers {
		if port := r.URL.Port(); other != server && strings.HasSuffix(other.Settings.Addr, ":"+port) && !strings.HasSuffix(server.Settings.Addr, ":"+port) {
			printError(in.stderr, fmt.Sprintf("warning: this is for the server %q, but port %s belongs to %q: add --server %[3]s", server.Name, port, other.Name))
		}
	}
	return in.print(report.Explain(server, r))
}

// request returns what net/http would hand to a server.
func request(method, target string, headers []string) (*http.Request, error) {
	if !httptext.IsToken(method) {
		return nil, Usagef("invalid method %q: the method comes first, as in GET /users/7", method)
	}
	u, err := parseTarget(target)
	if err != nil {
		return nil, Usagef("invalid URL or path %q: %v", target, err)
	}
	r := &http.Request{Method: strings.ToUpper(method), URL: u, RequestURI: cmp.Or(u.RawPath, u.EscapedPath(), "/"), Header: http.Header{}}
	for _, header := range headers {
		name, value, found := strings.Cut(header, ":")
		if !found || !httptext.IsToken(name) {
			return nil, Usagef("invalid header: write it as -H 'Name: value'")
		}
		r.Header.Add(name, strings.TrimSpace(value))
	}
	r.Host = cmp.Or(r.Header.Get("Host"), u.Host)
	if length := r.Header.Get("Content-Length"); length != "" {
		if r.ContentLength, err = strconv.ParseInt(length, 10, 64); err != nil || r.ContentLength < 0 {
			return nil, Usagef("invalid Content-Length %q: want a number of bytes", length)
		}
	}
	return r, nil
}

func parseTarget(target string) (*url.URL, error) {
	target, _, _ = strings.Cut(target, "#")
	if !strings.HasPrefix(target, "/") && !strings.Contains(target, "://") {
		return nil, errors.New("it must start with / or with http://")
	}
	u, err := url.ParseRequestURI(target)
	return u, cmp.Or(errors.Unwrap(err), err)
}
