// Package apidoc is how a layer, a handler or a route says what it does to an
// operation of the OpenAPI document:
//
//	func (*Auth) Describe(op *apidoc.Operation) {
//		op.Authenticate(apidoc.Credential{Scheme: "bearer"})
//		op.Refuse(401, "The token is missing or unknown.")
//	}
//
// An operation travels outward, as a response does. The handler describes it
// first, then the route, then each layer from the innermost, and last the hooks.
// So a layer sees, and may change, all that lies inside it.
//
// # Types
//
// Wherever this package takes a type, give a value of it, such as Book{} or
// []string(nil), or its [reflect.Type], or a [Schema] or an [Object].
//
// A type gives its own schema with a method JSONSchema, which is called on the
// zero value and returns a [Schema] or anything else that encodes as one.
package apidoc

// Describer is a middleware, hook, handler or error handler that describes itself.
//
// So that no constructor has to run, Describe is called on the zero value of the
// type that the constructor returns. Where the description depends on options,
// let the options struct be a Describer: it is called next.
type Describer interface {
	Describe(op *Operation)
}

// Operation is one method on one path.
type Operation struct {
	Method string // in capitals; changing it has no effect
	Path   string // as the document spells it; changing it has no effect
	// Meta is the metadata of the route and its groups. Changing it has no effect on the route.
	Meta map[string]string

	Summary     string
	Description string
	Tags        []string
	Deprecated  bool
	Hidden      bool // leaves the operation out of the document

	Parameters []Parameter
	Body       []Content // the forms that the request's body may take
	Responses  []Response
	// Guards are the checks of credentials, innermost first. A request must pass all.
	Guards []Guard
	// Scopes are what the credential of the nearest guard further out must grant.
	Scopes []string

	// ErrorBody is what an error becomes. The server's error handlers describe
	// the operation before anything else does, and may replace it.
	ErrorBody Content
	// Raw says that the handler sends bytes, as a proxy does. The responses that it
	// and its route describe are then [Content.Raw], errors apart.
	Raw bool
}

// Parameter is a value in a request, or a header of a response.
type Parameter struct {
	Name        string
	In          string // path, query, header or cookie; unused in a response
	Description string
	Type        any // a string if nil
	Required    bool
}

// Content is a body. The zero value stands for none.
type Content struct {
	// MediaType is by default text/plain for a Go string, and application/json
	// for any other type.
	MediaType string
	Type      any
	// Raw is set for a response that holds no value for a layer such as envelope to wrap.
	Raw bool
}

// Response is one way to answer. Several may have the same status.
type Response struct {
	Status      int // 0 stands for any status that isn't listed
	Description string
	Content
	Headers []Parameter
	// Error is set for the answer to an error, as [Operation.Refuse] adds it.
	Error bool
}

// Guard is one check of credentials.
type Guard struct {
	AnyOf    []Credential
	Optional bool // a request with no credential passes too
}

// Credential is a security scheme. Set Scheme, or else In and Name.
type Credential struct {
	// Scheme is that of the Authorization header: bearer, basic or another registered
	// one. Or it is oauth2 or openIdConnect, for a bearer token that a client gets so.
	Scheme string
	Format string // of a bearer token, such as JWT

	In   string // header, query or cookie
	Name string // of that header, parameter or cookie

	// For oauth2, TokenURL alone is the flow of client credentials, AuthorizationURL
	// alone the implicit one, and both that of an authorization code.
	AuthorizationURL, TokenURL string
	// DiscoveryURL is for openIdConnect, and ends in /.well-known/openid-configuration.
	DiscoveryURL string

	Description string
}

// Schema is a JSON Schema, draft 2020-12, which goes into the document as it is.
type Schema map[string]any

// Object is the type of a JSON object that has all these fields. Each value is a type.
type Object map[string]any

// Respond adds a response with a body of this type, or with none if that is nil.
func (op *Operation) Respond(status int, description string, body any, headers ...Parameter) {
	op.Responses = append(op.Responses, Response{Status: status, Description: description, Content: Content{Type: body}, Headers: headers})
}

// Refuse adds the response that an error with this status becomes.
func (op *Operation) Refuse(status int, description string, headers ...Parameter) {
	op.Responses = append(op.Responses, Response{Status: status, Description: description, Content: op.ErrorBody, Headers: headers, Error: true})
}

// Authenticate adds a guard that takes any one of these credentials.
func (op *Operation) Authenticate(anyOf ...Credential) {
	op.Guards = append(op.Guards, Guard{AnyOf: anyOf})
}

// SetsHeaders adds headers to every response that has been described so far.
func (op *Operation) SetsHeaders(headers ...Parameter) {
	for i := range op.Responses {
		r := &op.Responses[i]
		r.Headers = append(r.Headers[:len(r.Headers):len(r.Headers)], headers...) // responses may share a list
	}
}
