package shallottest_test

import (
	"fmt"
	"slices"
	"testing"

	"github.com/shallot/shallot/core"
	"github.com/shallot/shallot/core/shallottest"
	"github.com/shallot/shallot/di"
	"github.com/shallot/shallot/handler"
)

// standIn takes the place of a test's *testing.T.
type standIn struct {
	testing.TB
	cleanups []func()
}

func (*standIn) Helper()                           {}
func (*standIn) Fatalf(format string, args ...any) { panic(fmt.Sprintf(format, args...)) }
func (s *standIn) Cleanup(fn func())               { s.cleanups = append(s.cleanups, fn) }

func (s *standIn) end() {
	for _, fn := range slices.Backward(s.cleanups) {
		fn()
	}
}

func saying(text string) handler.Func {
	return func(*handler.Request) (handler.Response, error) { return handler.Text(200, text), nil }
}

func Example() {
	t := new(standIn)
	defer t.end()

	c := di.New()
	c.Register("weather", saying("the real forecast"))
	c.Replace("weather", saying("always sunny"))
	app := core.New(nil, c)
	app.Router("http").Get("/weather", core.Ref("weather"))

	res := shallottest.App(t, app).Get("/weather")
	fmt.Println(res.Status, res.Body)
	// Output: 200 always sunny
}
