package bind_test

import (
	"context"
	"net/http/httptest"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/shallot/shallot/handler/bind"
	"github.com/shallot/shallot/pipeline"
)

func BenchmarkQueryAction(b *testing.B) {
	type in struct {
		ID    int `path:"id"`
		Limit int `query:"limit" default:"10" validate:"max=100"`
	}
	h := pipeline.ToHandler(bind.Handler(func(context.Context, *in) (string, error) { return "", nil }))
	req, res := httptest.NewRequest("GET", "/7?limit=20&utm=x", nil), httptest.NewRecorder()
	req.SetPathValue("id", "7")
	b.ReportAllocs()
	for b.Loop() {
		h.ServeHTTP(res, req)
	}
	require.Equal(b, 200, res.Code)
}
