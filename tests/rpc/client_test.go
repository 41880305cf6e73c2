package rpc_test

import (
	"context"
	"errors"
	"io"
	"net/http"
	"testing"

	"connectrpc.com/connect"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/credentials"
	"google.golang.org/grpc/credentials/insecure"
	"google.golang.org/grpc/metadata"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/types/known/wrapperspb"

	"github.com/shallot/shallot/tests/internal/rig"
)

// client calls the echo service with either library. headers are names and values in turn.
type client interface {
	unary(procedure, word string, headers ...string) (string, error)
	split(words string, headers ...string) ([]string, error)
	open(procedure string, headers ...string) stream
}

type stream struct {
	send    func(*text) error
	receive func() (*text, error)
	finish  func() error // of sending
	cancel  func()
}

// exchange sends a word and returns the reply.
func (s stream) exchange(word string) (string, error) {
	_ = s.send(wrapperspb.String(word)) // receive has the reason
	reply, err := s.receive()
	return reply.GetValue(), err
}

// rest ends the sending, and returns the replies that are left.
func (s stream) rest() (words []string, err error) {
	_ = s.finish() // receive has the reason
	for {
		reply, err := s.receive()
		if errors.Is(err, io.EOF) {
			return words, nil
		} else if err != nil {
			return words, err
		}
		words = append(words, reply.GetValue())
	}
}

func assertStatus(t *testing.T, err error, code codes.Code, message string) {
	t.Helper()
	got := status.Convert(err)
	if e, ok := errors.AsType[*connect.Error](err); ok {
		got = status.New(codes.Code(e.Code()), e.Message())
	}
	assert.Equal(t, code.String(), got.Code().String(), got.Message())
	if message != "" {
		assert.Equal(t, message, got.Message())
	}
}

type grpcClient struct {
	t    *testing.T
	conn *grpc.ClientConn
}

func (a *app) grpcClient(t *testing.T) grpcClient {
	security := insecure.NewCredentials()
	if a.tls != nil {
		security = credentials.NewTLS(a.tls)
	}
	conn, err := grpc.NewClient("passthrough:///"+a.addr, grpc.WithTransportCredentials(security), grpc.WithNoProxy())
	require.NoError(t, err)
	t.Cleanup(func() { _ = conn.Close() })
	return grpcClient{t, conn}
}

func (c grpcClient) unary(procedure, word string, headers ...string) (string, error) {
	out := new(text)
	err := c.conn.Invoke(metadata.AppendToOutgoingContext(rig.Context(c.t), headers...), echo+procedure, wrapperspb.String(word), out)
	return out.GetValue(), err
}

func (c grpcClient) split(words string, headers ...string) ([]string, error) {
	s := c.open("Split", headers...)
	_ = s.send(wrapperspb.String(words))
	return s.rest()
}

func (c grpcClient) open(procedure string, headers ...string) stream {
	ctx, cancel := context.WithCancel(metadata.AppendToOutgoingContext(rig.Context(c.t), headers...))
	s, err := c.conn.NewStream(ctx, &grpc.StreamDesc{ClientStreams: true, ServerStreams: true}, echo+procedure)
	require.NoError(c.t, err)
	typed := &grpc.GenericClientStream[text, text]{ClientStream: s}
	return stream{typed.Send, typed.Recv, s.CloseSend, cancel}
}

type connectClient struct {
	t       *testing.T
	server  *rig.Server
	options []connect.ClientOption
}

func (a *app) connectClient(t *testing.T, options ...connect.ClientOption) connectClient {
	return connectClient{t, a.http2(t), options}
}

func (c connectClient) of(procedure string) *connect.Client[text, text] {
	return connect.NewClient[text, text](c.server.Client, c.server.URL+echo+procedure, c.options...)
}

func setHeaders(h http.Header, headers []string) {
	for i := 0; i < len(headers); i += 2 {
		h.Set(headers[i], headers[i+1])
	}
}

func request(word string, headers []string) *connect.Request[text] {
	req := connect.NewRequest(wrapperspb.String(word))
	setHeaders(req.Header(), headers)
	return req
}

func (c connectClient) unary(procedure, word string, headers ...string) (string, error) {
	res, err := c.of(procedure).CallUnary(rig.Context(c.t), request(word, headers))
	if err != nil {
		return "", err
	}
	return res.Msg.GetValue(), nil
}

func (c connectClient) split(words string, headers ...string) (got []string, err error) {
	s, err := c.of("Split").CallServerStream(rig.Context(c.t), request(words, headers))
	if err != nil {
		return nil, err
	}
	defer func() { _ = s.Close() }()
	for s.Receive() {
		got = append(got, s.Msg().GetValue())
	}
	return got, s.Err()
}

func (c connectClient) open(procedure string, headers ...string) stream {
	ctx, cancel := context.WithCancel(rig.Context(c.t))
	s := c.of(procedure).CallBidiStream(ctx)
	setHeaders(s.RequestHeader(), headers)
	leave := func() {
		cancel()
		_, _ = s.CloseResponse(), s.CloseRequest()
	}
	c.t.Cleanup(leave)
	return stream{s.Send, s.Receive, s.CloseRequest, leave}
}
