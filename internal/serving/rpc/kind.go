package rpc

import (
	"net/http"
	"reflect"
	"regexp"

	"github.com/shallot/shallot/internal/serving/exchange"
)

// MetaKey is the metadata by which a route says that it serves procedures.
const MetaKey = "shallot.rpc"

// The values of MetaKey.
const (
	Unary  = "unary"
	Stream = "stream"
)

// Kind is what a route's author has said of it. It decides whether a call may
// stream, which nothing that a client sends can.
type Kind uint8

const (
	ordinary Kind = iota
	foreign       // its handler is a proxy or from net/http, and so may be an RPC server
	declaredUnary
	declaredStream
	namedService // its pattern is that of a service
	wholeServer  // its handler is an RPC server
)

var servicePattern = regexp.MustCompile(`/([A-Za-z_]\w*\.)+[A-Z]\w*/[^/]+$`)

// KindOf returns the kind of a route, whose handler may be an RPC server, or is one.
func KindOf(pattern string, meta map[string]string, mayBeServer, server bool) Kind {
	switch meta[MetaKey] {
	case Unary:
		return declaredUnary
	case Stream:
		return declaredStream
	}
	switch {
	case !mayBeServer:
		return ordinary
	case servicePattern.MatchString(pattern):
		return namedService
	case server:
		return wholeServer
	}
	return foreign
}

func (k Kind) streams(path string) bool {
	prefix, _ := cutProcedure(path)
	return k == declaredStream || k == namedService || k == wholeServer && prefix == ""
}

// ServiceInfo returns the method by which a *grpc.Server lists its services, or
// the zero Value for any other handler.
func ServiceInfo(server http.Handler) reflect.Value {
	return reflect.ValueOf(server).MethodByName("GetServiceInfo")
}

// IsGRPCServer reports whether a route's handler is a *grpc.Server, and returns that.
func IsGRPCServer(handler any) (server http.Handler, ok bool) {
	if h, adapted := handler.(exchange.Adapted); adapted && ServiceInfo(h.Unwrap()).IsValid() {
		return h.Unwrap(), true
	}
	return nil, false
}
