// Package rpc is all that the request path knows of gRPC, gRPC-Web and Connect:
// which requests are calls, how a stream is limited, how a refusal is worded,
// and how a call ended.
package rpc

import (
	"net/http"
	"strings"
	"unicode"

	"github.com/shallot/shallot/internal/httptext"
)

// Protocol is how a client has framed its call.
type Protocol uint8

// The protocols. An ordinary request has None.
const (
	None Protocol = iota
	grpc
	grpcWeb
	grpcWebText // gRPC-Web in base64
	connectStream
	connectUnary
)

func (p Protocol) String() string {
	return [...]string{"", "grpc", "grpc-web", "grpc-web", "connect", "connect"}[p]
}

// Detect returns the protocol of a request on a route of this kind.
func Detect(r *http.Request, route Kind) Protocol {
	p := None
	switch r.Method {
	case http.MethodGet:
		if strings.Contains(r.URL.RawQuery, "connect=v1") && r.URL.Query().Get("connect") == "v1" || r.Header["Connect-Protocol-Version"] != nil {
			p = connectUnary
		}
	case http.MethodPut, http.MethodPatch, http.MethodDelete: // the client should learn of the wrong verb in Connect's form
		if r.Header["Connect-Protocol-Version"] != nil {
			p = connectUnary
		}
	case http.MethodPost:
		if contentType := r.Header["Content-Type"]; len(contentType) > 0 { // Get would be slower, on every POST
			p = framing(contentType[0])
		}
		// Connect's version header is optional, and curl's users leave it out.
		if p == None && (r.Header["Connect-Protocol-Version"] != nil || route == declaredUnary || route == declaredStream) {
			p = connectUnary
		}
	}
	if p == None || route == declaredUnary || route == declaredStream {
		return p
	}
	if _, ok := cutProcedure(r.URL.Path); !ok {
		return None
	}
	return p
}

// Framed reports whether a body of this type is a series of RPC messages.
func Framed(contentType string) bool { return framing(contentType) != None }

func framing(contentType string) Protocol {
	family, _, coded := strings.Cut(httptext.MediaType(contentType), "+")
	switch {
	case family == "application/grpc":
		return grpc
	case family == "application/grpc-web":
		return grpcWeb
	case family == "application/grpc-web-text":
		return grpcWebText
	case family == "application/connect" && coded:
		return connectStream
	}
	return None
}

// cutProcedure returns what comes before /shop.Orders/Get in a path. Two plain
// words, as in /api/upload, are not taken for a procedure.
func cutProcedure(path string) (prefix string, ok bool) {
	method := strings.LastIndexByte(path, '/')
	service := strings.LastIndexByte(path[:max(method, 0)], '/')
	if service < 0 || !IsName(path[service+1:method]) || !IsName(path[method+1:]) || strings.Contains(path[method:], ".") {
		return "", false
	}
	return path[:service], strings.ContainsFunc(path[service:], func(r rune) bool { return r == '.' || unicode.IsUpper(r) })
}

// IsName reports whether text can name a service or a procedure.
func IsName(text string) bool {
	return text != "" && text[0] != '.' && !strings.ContainsFunc(text, func(r rune) bool {
		return r != '.' && r != '_' && !unicode.IsLetter(r) && !unicode.IsDigit(r)
	})
}
