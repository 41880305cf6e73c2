package middleware

import (
	"net/http"

	"github.com/shallot/shallot/handler"
	"github.com/shallot/shallot/handler/apidoc"
)

// Echo is the handler `echo`, which describes in JSON the request that reached
// it. That includes cookies and credentials, so it is for trying a pipeline out.
type Echo struct{}

// NewEcho returns an [Echo].
func NewEcho() *Echo { return &Echo{} }

// Handle describes req.
func (*Echo) Handle(req *handler.Request) (handler.Response, error) {
	h := req.HTTP()
	return handler.JSON(http.StatusOK, struct {
		Method   string            `json:"method"`
		Path     string            `json:"path"`
		Route    string            `json:"route"`
		Params   map[string]string `json:"params"`
		Headers  http.Header       `json:"headers"`
		ClientIP string            `json:"client_ip"`
	}{h.Method, h.URL.Path, req.Route().Pattern(), req.Params(), h.Header, addressText(ClientIP(req))}), nil
}

// Describe gives the form of the answer.
func (*Echo) Describe(op *apidoc.Operation) {
	op.Respond(http.StatusOK, "The request, as it arrived.", apidoc.Object{
		"method": "", "path": "", "route": "", "params": map[string]string(nil), "headers": http.Header(nil), "client_ip": "",
	})
}
