// Package openapi makes a server's OpenAPI 3.1 document from the plan, with what
// each route's layers add. It runs no constructor.
//
// Every service's command line links this package, so it takes nothing but the
// standard library: the document is a few structs, and a schema is a map.
package openapi

import (
	"bytes"
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"strings"

	"github.com/shallot/shallot/handler/apidoc"
	"github.com/shallot/shallot/internal/startup/plan"
)

type document struct {
	OpenAPI    string               `json:"openapi"`
	Info       info                 `json:"info"`
	Servers    []server             `json:"servers,omitempty"`
	Paths      map[string]*pathItem `json:"paths"`
	Components struct {
		Schemas         map[string]schema     `json:"schemas,omitempty"`
		Headers         map[string]*parameter `json:"headers,omitempty"`
		SecuritySchemes map[string]scheme     `json:"securitySchemes,omitempty"`
	} `json:"components"`
}

type info struct {
	Title       string `json:"title"`
	Version     string `json:"version"`
	Description string `json:"description,omitempty"`
}

type server struct {
	URL       string            `json:"url"`
	Variables map[string]schema `json:"variables,omitempty"`
}

type pathItem struct {
	Get     *operation `json:"get,omitempty"`
	Head    *operation `json:"head,omitempty"`
	Post    *operation `json:"post,omitempty"`
	Put     *operation `json:"put,omitempty"`
	Patch   *operation `json:"patch,omitempty"`
	Delete  *operation `json:"delete,omitempty"`
	Options *operation `json:"options,omitempty"`
	Trace   *operation `json:"trace,omitempty"`
	// Other has the methods that 3.1 has no key for.
	Other map[string]*operation `json:"x-oai-additionalOperations,omitempty"`
}

func (p *pathItem) set(method string, op *operation) {
	slot := map[string]**operation{
		"GET": &p.Get, "HEAD": &p.Head, "POST": &p.Post, "PUT": &p.Put, "PATCH": &p.Patch, "DELETE": &p.Delete, "OPTIONS": &p.Options, "TRACE": &p.Trace,
	}[method]
	if slot != nil {
		*slot = op
	} else {
		p.Other[method] = op
	}
}

// builder makes one document.
type builder struct {
	schemas
	security
	headers    map[string]*parameter // the components
	headerRefs map[apidoc.Parameter]*parameter
}

// Render returns the document of a server as JSON. Equal plans give equal bytes.
func Render(s *plan.Server) ([]byte, error) {
	api := s.Settings.OpenAPI
	doc := document{OpenAPI: "3.1.0", Info: info{cmp.Or(api.Title, s.Name), cmp.Or(api.Version, "0.0.0"), api.Description}, Paths: map[string]*pathItem{}}
	for _, url := range api.Servers {
		doc.Servers = append(doc.Servers, server{URL: cmp.Or(strings.TrimRight(url, "/"), "/")})
	}
	b := builder{headers: map[string]*parameter{}, headerRefs: map[apidoc.Parameter]*parameter{}}
	operations := b.operationsOf(s)
	ids := assignIDs(operations)
	for _, variants := range operations {
		first := variants[0]
		if doc.Paths[first.path] == nil {
			doc.Paths[first.path] = &pathItem{Other: map[string]*operation{}}
		}
		doc.Paths[first.path].set(first.method, b.operation(ids[first], variants))
		for _, d := range variants {
			b.errs = append(b.errs, d.errs...)
		}
	}
	if b.errs != nil {
		return nil, errors.Join(distinct(b.errs, error.Error)...)
	}
	doc.Components.Schemas, doc.Components.Headers, doc.Components.SecuritySchemes = b.named(), b.headers, b.schemes

	var out bytes.Buffer
	e := json.NewEncoder(&out)
	e.SetEscapeHTML(false)
	e.SetIndent("", "  ")
	err := e.Encode(doc)
	return out.Bytes(), err
}

// operationsOf describes what isn't hidden. Routes that differ only in their hosts
// or constraints are one operation to OpenAPI, and come as its variants.
func (b *builder) operationsOf(s *plan.Server) (operations [][]*described) {
	names, index := map[string][]string{}, map[string]int{}
	for _, e := range endpointsOf(s) {
		if known, ok := names[e.shape()]; ok {
			e.setNames(known)
		}
		d := describe(s, e)
		if d.op.Hidden {
			b.errs = append(b.errs, d.errs...)
			continue
		}
		names[e.shape()] = e.names
		key := e.method + " " + e.path
		if _, seen := index[key]; !seen {
			index[key], operations = len(operations), append(operations, nil)
		}
		operations[index[key]] = append(operations[index[key]], d)
	}
	return operations
}

// distinct returns the first of the items that share each key.
func distinct[T any](items []T, key func(T) string) (kept []T) {
	seen := map[string]bool{}
	for _, item := range items {
		if k := key(item); !seen[k] {
			seen[k], kept = true, append(kept, item)
		}
	}
	return kept
}

// written is a key for values that are equal throughout, but for what they point to.
func written[T any](value T) string { return fmt.Sprintf("%#v", value) }
