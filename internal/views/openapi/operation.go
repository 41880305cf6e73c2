package openapi

import (
	"cmp"
	"reflect"
	"slices"
	"strings"

	"github.com/shallot/shallot/handler/apidoc"
)

type operation struct {
	ID          string               `json:"operationId"`
	Summary     string               `json:"summary,omitempty"`
	Description string               `json:"description,omitempty"`
	Tags        []string             `json:"tags,omitempty"`
	Deprecated  bool                 `json:"deprecated,omitempty"`
	Servers     []server             `json:"servers,omitempty"`
	Security    []requirement        `json:"security,omitempty"`
	Parameters  []*parameter         `json:"parameters,omitempty"`
	Body        *requestBody         `json:"requestBody,omitempty"`
	Responses   map[string]*response `json:"responses"`
}

// parameter is also a header of a response, which has no Name or In.
type parameter struct {
	Ref         string `json:"$ref,omitempty"`
	Name        string `json:"name,omitempty"`
	In          string `json:"in,omitempty"`
	Description string `json:"description,omitempty"`
	Required    bool   `json:"required,omitempty"`
	Deprecated  bool   `json:"deprecated,omitempty"`
	style
	Schema schema `json:"schema,omitzero"`
}

type requestBody struct {
	Required bool    `json:"required,omitempty"`
	Content  content `json:"content"`
}

type response struct {
	Description string                `json:"description"`
	Headers     map[string]*parameter `json:"headers,omitempty"`
	Content     content               `json:"content,omitempty"`
}

type content map[string]*media

type media struct {
	Schema   schema           `json:"schema,omitzero"`
	Encoding map[string]style `json:"encoding,omitempty"`

	options []schema
}

// either returns a schema that takes what any of the options does.
func either(options []schema) schema {
	if options = distinct(options, written); len(options) == 1 {
		return options[0]
	}
	return schema{"anyOf": options}
}

// operation writes out what takes and gives all that the variants do.
func (b *builder) operation(id string, variants []*described) *operation {
	op := &operation{ID: id, Deprecated: true, Parameters: b.parameters(variants), Body: b.body(variants), Responses: b.responses(variants)}
	anyHost := false
	for _, d := range variants {
		op.Summary, op.Description = cmp.Or(op.Summary, d.op.Summary), cmp.Or(op.Description, d.op.Description)
		op.Tags, op.Deprecated = append(op.Tags, d.op.Tags...), op.Deprecated && d.op.Deprecated
		op.Security = append(op.Security, b.requirements(d)...)
		op.Servers, anyHost = append(op.Servers, serverOf(d.Host)), anyHost || d.Host == ""
	}
	op.Tags = slices.DeleteFunc(distinct(op.Tags, written), func(tag string) bool { return tag == "" })
	if op.Servers = distinct(op.Servers, written); anyHost {
		op.Servers = nil
	}
	if op.Security = distinct(op.Security, written); len(op.Security) == 1 && len(op.Security[0]) == 0 {
		op.Security = nil
	}
	return op
}

func (p *parameter) key() string {
	if p.In == "header" {
		return p.In + " " + strings.ToLower(p.Name)
	}
	return p.In + " " + p.Name
}

func (p *parameter) is(other *parameter) bool { return p.key() == other.key() }

func (b *builder) parameters(variants []*described) []*parameter {
	var all []*parameter
	for _, d := range variants {
		all = append(all, b.ownParameters(d)...)
	}
	merged := distinct(all, (*parameter).key)
	for _, p := range merged {
		var options []schema
		for _, other := range all {
			if p.is(other) {
				options, p.Required = append(options, other.Schema), p.Required && other.Required
			}
		}
		p.Schema, p.Required = either(options), p.Required && len(options) == len(variants)
	}
	return merged
}

// ownParameters returns one variant's. A later mention of one adds to the earlier.
func (b *builder) ownParameters(d *described) (list []*parameter) {
	for _, given := range d.op.Parameters {
		p := &parameter{Name: given.Name, In: given.In}
		switch i := slices.Index(d.template.Names, p.Name); {
		case p.Name == "" || !slices.Contains([]string{"path", "query", "header", "cookie"}, p.In):
			d.failf("the parameter %q in %q needs a name, and a place that is path, query, header or cookie", p.Name, p.In)
		case p.In != "path":
		case i >= 0:
			p.Name = d.names[i]
		case slices.Contains(d.Pattern.Forms[0].Names, p.Name): // of an optional tail
			continue
		default:
			d.failf("the path parameter %q is described, but the pattern has none of that name", p.Name)
		}
		if i := slices.IndexFunc(list, p.is); i >= 0 {
			p = list[i]
		} else {
			list = append(list, p)
		}
		p.Description, p.Required = cmp.Or(given.Description, p.Description), p.Required || given.Required
		if given.Type != nil || p.Schema == nil {
			typed, _ := given.Type.(input)
			p.Schema, p.style, p.Deprecated = b.declared(given.Type, usage{direction: incoming, text: true}), typed.style, typed.deprecated
		}
	}
	for _, p := range list {
		if i := slices.Index(d.names, p.Name); i >= 0 && p.In == "path" {
			p.Schema = d.constrained(p.Schema, i)
		}
	}
	return list
}

func (b *builder) body(variants []*described) *requestBody {
	body := &requestBody{Required: true, Content: content{}}
	for _, d := range variants {
		body.Required = body.Required && d.op.Body != nil
		for _, c := range d.op.Body {
			text := c.MediaType == formType || c.MediaType == multipartType
			m := b.addContent(body.Content, c, usage{direction: incoming, text: text, form: text})
			if typed, ok := c.Type.(input); ok {
				body.Required, m.Encoding = body.Required && typed.required, typed.encoding
			}
		}
	}
	if len(body.Content) == 0 {
		return nil
	}
	body.Content.settle()
	return body
}

// settle gives each media type the schema that takes all its options.
func (c content) settle() {
	for _, m := range c {
		if m.options != nil {
			m.Schema = either(m.options)
		}
	}
}

func (b *builder) addContent(to content, c apidoc.Content, u usage) *media {
	_, isText := c.Type.(string)
	switch {
	case c.MediaType != "":
	case c.Type == nil:
		return nil
	case isText || c.Type == reflect.TypeFor[string]():
		c.MediaType = "text/plain"
	case isProblem(c.Type):
		c.MediaType = problemType
	default:
		c.MediaType = jsonType
	}
	m := cmp.Or(to[c.MediaType], new(media))
	to[c.MediaType] = m
	if c.Type != nil {
		m.options = append(m.options, b.declared(c.Type, u))
	}
	return m
}
