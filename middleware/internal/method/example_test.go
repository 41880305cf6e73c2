package method_test

import (
	"fmt"

	"github.com/shallot/shallot/middleware/internal/method"
)

func ExampleLabel() {
	fmt.Println(method.Label("GET"), method.Label("get"), method.Label("BREW"))
	// Output: GET _OTHER _OTHER
}
