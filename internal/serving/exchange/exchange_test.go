package exchange

import (
	"net/http/httptest"
	"runtime"
	"testing"
	"unsafe"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestTheLayoutsThatSpeedAndCastsDependOn(t *testing.T) {
	assert.LessOrEqual(t, unsafe.Sizeof(Exchange{}), uintptr(64))
	assert.LessOrEqual(t, unsafe.Sizeof(Response{}), uintptr(32))
	assert.Zero(t, unsafe.Offsetof(Route{}.root))
	assert.Equal(t, unsafe.Sizeof(Request{}), unsafe.Offsetof(finished.routing))
}

func TestTheSlotKeepsTheWriterAliveAndThenHoldsOnlyThisRequestsType(t *testing.T) {
	var recorders []*httptest.ResponseRecorder
	for range 2 {
		x := New(httptest.NewRecorder(), nil, new(Route), "/")
		runtime.GC()
		w, ok := x.FinishPlain(NewResponse(200, MediaJSON, ""), 200, 0).(*httptest.ResponseRecorder)
		require.True(t, ok)
		recorders = append(recorders, w)
		assert.Nil(t, x.FinishPlain(Response{}, 200, 0))
		assert.ErrorIs(t, x.Control(nil), ErrFinished)
	}
	runtime.GC()
	recorders[0].Header()["Content-Type"][0] = "changed in place"
	assert.Equal(t, "application/json", recorders[1].Header().Get("Content-Type"))
}
