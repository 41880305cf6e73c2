package otel

import (
	"strings"

	"go.opentelemetry.io/otel/attribute"
	semconv "go.opentelemetry.io/otel/semconv/v1.45.0"

	"github.com/shallot/shallot/handler"
	"github.com/shallot/shallot/internal/naming"
)

// rpcAttributes describes a request that was a gRPC or Connect call.
func rpcAttributes(done handler.Completion) []attribute.KeyValue {
	system := semconv.RPCSystemNameGRPC
	if done.RPC.Protocol == "connect" {
		system = semconv.RPCSystemNameConnectrpc
	}
	attrs := []attribute.KeyValue{system, semconv.RPCStatusCode(rpcStatusCode(done.RPC))}

	path := done.Request.HTTP().URL.Path
	segments := strings.Split(path, "/")
	procedure := text(strings.Join(segments[max(len(segments)-2, 0):], "/"))
	// A client can make up any name. It is real if a route or the server knows it.
	if done.Request.Route().Pattern() == path || done.Err == nil && done.RPC.Name != "Unimplemented" {
		return append(attrs, semconv.RPCMethod(procedure))
	}
	return append(attrs, semconv.RPCMethod("_OTHER"), semconv.RPCMethodOriginal(procedure))
}

// rpcStatusCode spells a status as its protocol does: NOT_FOUND, or not_found for Connect.
func rpcStatusCode(s *handler.RPCStatus) string {
	words := naming.SnakeCase(s.Name)
	switch {
	case s.Protocol == "connect":
		return words
	case s.Name == "Canceled":
		return "CANCELLED"
	}
	return strings.ToUpper(words)
}

// rpcErrorType returns the status if it is the server's fault, and otherwise "".
func rpcErrorType(s *handler.RPCStatus) string {
	switch s.Name {
	case "Unknown", "DeadlineExceeded", "Unimplemented", "Internal", "Unavailable", "DataLoss":
		return rpcStatusCode(s)
	}
	return ""
}
