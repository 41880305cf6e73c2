package rpc_test

import (
	"context"
	"errors"
	"io"
	"net/http"
	"strconv"
	"strings"
	"time"

	"connectrpc.com/connect"
	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/types/known/wrapperspb"

	"github.com/shallot/shallot/core"
)

type text = wrapperspb.StringValue

const echo = "/shop.v1.Echo/"

var echoService = core.Service{Name: "shop.v1.Echo", Unary: []string{"Say"}, Streams: []string{"Split", "Sum", "Chat"}}

// missing is how the service fails, in words that every protocol has to escape.
const missing = "100% of the naïve orders are missing"

// peer is a server's side of a call, in either library.
type peer struct {
	ctx     context.Context
	receive func() (*text, error)
	send    func(*text) error
	failure error
}

// reply says word again, unless it is an order.
func (p peer) reply(word string) error {
	if word == "fail" {
		return p.failure
	}
	if pause, err := time.ParseDuration(word); err == nil {
		select {
		case <-time.After(pause):
		case <-p.ctx.Done():
			return p.ctx.Err()
		}
	}
	return p.send(wrapperspb.String(word))
}

// split is the server-streaming procedure.
func (p peer) split(in *text) error {
	for word := range strings.FieldsSeq(in.GetValue()) {
		if err := p.reply(word); err != nil {
			return err
		}
	}
	return nil
}

// chat is the bidirectional procedure.
func (p peer) chat() error { return p.each(p.reply) }

// sum is the client-streaming procedure.
func (p peer) sum() error {
	size := 0
	if err := p.each(func(word string) error { size += len(word); return nil }); err != nil {
		return err
	}
	return p.send(wrapperspb.String(strconv.Itoa(size)))
}

func (p peer) each(fn func(string) error) error {
	for {
		in, err := p.receive()
		if errors.Is(err, io.EOF) {
			return nil
		}
		if err == nil {
			err = fn(in.GetValue())
		}
		if err != nil {
			return err
		}
	}
}

// say is the unary procedure.
func say(ctx context.Context, in *text, failure error) (out *text, err error) {
	err = peer{ctx: ctx, failure: failure, send: func(reply *text) error { out = reply; return nil }}.reply(in.GetValue())
	return out, err
}

func newGRPCServer(options ...grpc.ServerOption) *grpc.Server {
	failure := status.Error(codes.NotFound, missing)
	streaming := func(run func(peer) error) grpc.StreamHandler {
		return func(_ any, s grpc.ServerStream) error {
			typed := &grpc.GenericServerStream[text, text]{ServerStream: s}
			return run(peer{s.Context(), typed.Recv, typed.Send, failure})
		}
	}
	server := grpc.NewServer(options...)
	server.RegisterService(&grpc.ServiceDesc{
		ServiceName: echoService.Name,
		Methods: []grpc.MethodDesc{{MethodName: "Say", Handler: func(_ any, ctx context.Context, decode func(any) error, _ grpc.UnaryServerInterceptor) (any, error) {
			in := new(text)
			if err := decode(in); err != nil {
				return nil, err
			}
			return say(ctx, in, failure)
		}}},
		Streams: []grpc.StreamDesc{
			{StreamName: "Split", ServerStreams: true, Handler: streaming(func(p peer) error {
				in, err := p.receive()
				if err != nil {
					return err
				}
				return p.split(in)
			})},
			{StreamName: "Sum", ClientStreams: true, Handler: streaming(peer.sum)},
			{StreamName: "Chat", ClientStreams: true, ServerStreams: true, Handler: streaming(peer.chat)},
		},
	}, nil)
	return server
}

func newConnectHandler() http.Handler {
	failure := func() error { return connect.NewError(connect.CodeNotFound, errors.New(missing)) }
	mux := http.NewServeMux()
	mux.Handle(echo+"Say", connect.NewUnaryHandlerSimple(echo+"Say", func(ctx context.Context, in *text) (*text, error) {
		return say(ctx, in, failure())
	}, connect.WithIdempotency(connect.IdempotencyNoSideEffects)))
	mux.Handle(echo+"Split", connect.NewServerStreamHandlerSimple(echo+"Split", func(ctx context.Context, in *text, s *connect.ServerStream[text]) error {
		return peer{ctx: ctx, send: s.Send, failure: failure()}.split(in)
	}))
	for name, run := range map[string]func(peer) error{"Sum": peer.sum, "Chat": peer.chat} {
		mux.Handle(echo+name, connect.NewBidiStreamHandler(echo+name, func(ctx context.Context, s *connect.BidiStream[text, text]) error {
			return run(peer{ctx, s.Receive, s.Send, failure()})
		}))
	}
	return mux
}
