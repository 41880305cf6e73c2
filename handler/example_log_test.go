package handler_test

import (
	"log/slog"
	"net/http/httptest"
	"os"

	"github.com/shallot/shallot/handler"
	"github.com/shallot/shallot/pipeline"
)

func ExampleLogHandler() {
	options := &slog.HandlerOptions{ReplaceAttr: func(_ []string, a slog.Attr) slog.Attr {
		if a.Key == slog.TimeKey {
			return slog.Attr{}
		}
		return a
	}}
	log := slog.New(handler.LogHandler(slog.NewJSONHandler(os.Stdout, options)))

	order := func(req *handler.Request) (handler.Response, error) {
		req.SetLogAttr("tenant", "acme")
		log.InfoContext(req.Context(), "order placed", "items", 3)
		return handler.Empty(201), nil
	}
	pipeline.ToHandler(handler.Func(order)).ServeHTTP(httptest.NewRecorder(), httptest.NewRequest("POST", "/", nil))
	// Output: {"level":"INFO","msg":"order placed","items":3,"tenant":"acme"}
}
