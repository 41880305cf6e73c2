package apidoc_test

import (
	"fmt"

	"github.com/shallot/shallot/handler/apidoc"
)

// APIKey stands for a layer of your own.
type APIKey struct{}

// Describe adds what the layer does to each operation that it runs on.
func (APIKey) Describe(op *apidoc.Operation) {
	op.Authenticate(apidoc.Credential{In: "header", Name: "X-Api-Key"})
	op.Refuse(401, "The key is missing or unknown.")
}

func ExampleDescriber() {
	var op apidoc.Operation
	APIKey{}.Describe(&op)
	fmt.Println(op.Guards[0].AnyOf[0].Name, op.Responses[0].Status)
	// Output: X-Api-Key 401
}
