package pipeline_test

import (
	"context"
	"errors"
	"io"
	"net/http"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/shallot/shallot/core"
	"github.com/shallot/shallot/handler"
	"github.com/shallot/shallot/pipeline"
	"github.com/shallot/shallot/tests/internal/rig"
)

func TestANilInsideAnAdapterOrContractIsAMistake(t *testing.T) {
	var unset *handler.Key[int]
	for _, tc := range []struct {
		want    string
		handler handler.Handler
		option  core.Option
	}{
		{"the handler is nil", pipeline.FromHandler(nil), core.Option{}},
		{"the middleware is nil", text("ok"), core.UseValue(pipeline.FromMiddleware(nil))},
		{"the middleware is nil", text("ok"), core.UseValue(pipeline.Before(nil))},
		{"the middleware is nil", text("ok"), core.UseValue(pipeline.After(nil))},
		{`needs the key "<nil>"`, text("ok"), core.Requires(unset)},
	} {
		app := core.New(nil, nil)
		app.Router("http").Get("/", tc.handler, tc.option)
		_, err := app.Check()
		assert.ErrorContains(t, err, tc.want)
	}
}

func TestANewBodyDoesNotHideAnInvalidCookie(t *testing.T) {
	broken := handler.Empty(200).WithCookie(&http.Cookie{Name: "a b"})
	s := newService(t, "")
	s.Get("/buffered", handler.Func(func(*handler.Request) (handler.Response, error) {
		return broken.WithBody("signed in"), nil
	}))
	s.Get("/streamed", handler.Func(func(*handler.Request) (handler.Response, error) {
		return broken.WithStream(func(_ context.Context, w handler.StreamWriter) error {
			_, err := io.WriteString(w, "signed in")
			return err
		}), nil
	}))
	server := s.serve(t)
	assert.Equal(t, 500, server.Get("/buffered").Status)
	assert.Equal(t, 500, server.Get("/streamed").Status)
	assert.Equal(t, 2, strings.Count(s.log.String(), "set a cookie"))
}

func TestAnErrorHandlerMayAnswerWithHandled(t *testing.T) {
	s := newService(t, "")
	s.Get("/", handler.Func(func(*handler.Request) (handler.Response, error) {
		return handler.Response{}, errors.New("taken")
	}))
	s.OnError(handler.ErrorFunc(func(_ *handler.Request, err error) (handler.Response, error) {
		return handler.Response{}, handler.Handled(err, handler.Text(409, "try another"))
	}))
	reply := s.serve(t).Get("/")
	assert.Equal(t, 409, reply.Status)
	assert.Equal(t, "try another", reply.Body)
}

func TestALateCallbackStillGetsTheRequestsValues(t *testing.T) {
	key, kept := handler.NewKey[string]("user"), make(chan *handler.Request, 1)
	s := newService(t, "")
	s.Get("/", handler.Func(func(req *handler.Request) (handler.Response, error) {
		kept <- req
		return handler.Text(201, "made"), nil
	}), core.UseValue(pipeline.Before(func(req *handler.Request) (*handler.Request, error) { return key.Set(req, "ada"), nil })))
	s.serve(t).Get("/")

	completed := make(chan handler.Completion, 1)
	rig.Await(t, kept).OnComplete(func(c handler.Completion) { completed <- c })
	done := rig.Await(t, completed)
	user, _ := key.Get(done.Request)
	assert.Equal(t, "ada", user)
	assert.Equal(t, 201, done.Status)
}
