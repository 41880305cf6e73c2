package decl

import (
	"cmp"
	"encoding/json"
	"maps"
	"net/url"
	"slices"
	"strconv"
	"strings"

	"github.com/shallot/shallot/handler/apidoc"
	"github.com/shallot/shallot/internal/startup/yamldoc"
)

// API is the head of a server's OpenAPI document.
type API struct {
	Title       string   `yaml:"title" doc:"The API's name. The default is the server's."`
	Version     string   `yaml:"version" doc:"The API's version. The default is 0.0.0."`
	Description string   `yaml:"description" doc:"What the API is for."`
	Servers     []string `yaml:"servers" doc:"The URLs that paths are under. The default is the origin that serves the document." split:"comma"`
}

// DecodeNode implements yamldoc.Decodable.
func (a *API) DecodeNode(d *yamldoc.Decoder, n *yamldoc.Node) {
	d.Struct(n, a)
	if n.Get("servers").HasUnknown() {
		a.Servers = nil // a stand-in for an unset variable is no place to send clients
	}
	for _, server := range a.Servers {
		u, err := url.Parse(server)
		if err != nil || u.User != nil || strings.ContainsAny(server, "{}?#") || u.Host == "" && !strings.HasPrefix(server, "/") {
			d.Faults.Addf(n.Get("servers").At, "servers: want a URL such as https://api.example.com/v1 or a path such as /v1, with no user, query or braces")
		}
	}
}

// Operation is what a route or group in YAML adds to the OpenAPI document.
type Operation struct {
	Summary     string              `yaml:"summary" doc:"One line on what the operation does."`
	Description string              `yaml:"description" doc:"The rest."`
	Tags        []string            `yaml:"tags" doc:"The sections that it is listed under."`
	Deprecated  *bool               `yaml:"deprecated" doc:"Whether clients should stop using it."`
	Hidden      *bool               `yaml:"hidden" doc:"Whether to leave it out of the document."`
	Parameters  []Parameter         `yaml:"parameters" doc:"Values that it reads from the path, query, headers and cookies."`
	Body        *Content            `yaml:"body" doc:"The request's body."`
	Responses   map[string]Response `yaml:"responses" doc:"Its responses, by status or under default."`
}

// Parameter is a value that an Operation reads.
type Parameter struct {
	Name        string         `yaml:"name" doc:"The parameter's name."`
	In          string         `yaml:"in" doc:"path, query (the default), header or cookie." enum:"path,query,header,cookie"`
	Description string         `yaml:"description" doc:"What it means."`
	Required    bool           `yaml:"required" doc:"Whether a request must have it."`
	Schema      map[string]any `yaml:"schema" doc:"Its JSON Schema. The default is a string."`
}

// Content is a body that an Operation takes or gives.
type Content struct {
	Type   string         `yaml:"type" doc:"The media type. With a schema, the default is application/json."`
	Schema map[string]any `yaml:"schema" doc:"Its JSON Schema."`
}

// Response is an answer of an Operation.
type Response struct {
	Description string `yaml:"description" doc:"When it is given."`
	Content
}

// DecodeNode implements yamldoc.Decodable.
func (o *Operation) DecodeNode(d *yamldoc.Decoder, n *yamldoc.Node) {
	d.Struct(n, o)
	for _, p := range o.Parameters {
		if p.Name == "" || !slices.Contains([]string{"", "path", "query", "header", "cookie"}, p.In) {
			d.Faults.Addf(n.Get("parameters").At, "a parameter needs a name, and is in path, query, header or cookie")
		}
	}
	for _, key := range slices.Sorted(maps.Keys(o.Responses)) {
		if status, _ := strconv.Atoi(key); key != "default" && (status < 100 || status > 599) {
			d.Faults.Addf(n.Get("responses").At, "responses: want a status from 100 to 599, or default, not %q", key)
		}
	}
	if o.Body != nil && o.Body.Type == "" && o.Body.Schema == nil {
		d.Faults.Addf(n.Get("body").At, "a body needs a type or a schema")
	}
	if _, err := json.Marshal([]any{o.Parameters, o.Body, o.Responses}); err != nil {
		d.Faults.Addf(n.At, "a schema holds what JSON can't: %v", err)
	}
}

// Describe implements apidoc.Describer.
func (o *Operation) Describe(op *apidoc.Operation) {
	op.Summary, op.Description = cmp.Or(o.Summary, op.Summary), cmp.Or(o.Description, op.Description)
	op.Deprecated, op.Hidden = *cmp.Or(o.Deprecated, &op.Deprecated), *cmp.Or(o.Hidden, &op.Hidden)
	if o.Tags != nil {
		op.Tags = slices.Clone(o.Tags)
	}
	for _, p := range o.Parameters {
		op.Parameters = append(op.Parameters, apidoc.Parameter{
			Name: p.Name, In: cmp.Or(p.In, "query"), Description: p.Description, Required: p.Required, Type: schemaType(p.Schema),
		})
	}
	if o.Body != nil {
		op.Body = append(op.Body, o.Body.described())
	}
	for _, key := range slices.Sorted(maps.Keys(o.Responses)) {
		status, _ := strconv.Atoi(key) // 0 for default
		if r := o.Responses[key]; status >= 400 && r.Type == "" && r.Schema == nil && !op.Raw {
			op.Refuse(status, r.Description)
		} else {
			op.Responses = append(op.Responses, apidoc.Response{Status: status, Description: r.Description, Content: r.described()})
		}
	}
}

func (c Content) described() apidoc.Content {
	return apidoc.Content{MediaType: c.Type, Type: schemaType(c.Schema)}
}

func schemaType(schema map[string]any) any {
	if schema == nil {
		return nil
	}
	return apidoc.Schema(schema)
}

// DescribeFunc makes an apidoc.Describer of a function, which may be nil.
type DescribeFunc func(*apidoc.Operation)

// Describe calls f.
func (f DescribeFunc) Describe(op *apidoc.Operation) {
	if f != nil {
		f(op)
	}
}
