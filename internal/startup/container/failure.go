package container

import (
	"fmt"

	"github.com/shallot/shallot/internal/fault"
)

// failure words an error of the user's code, with c's place and name.
func (c *call) failure(format string, err error) error {
	// fmt survives an Error method that panics, as a nil pointer's may.
	text := c.scrub(fmt.Sprint(err), map[*call]bool{})
	return &scrubbedError{err, fault.Fault{At: c.at, Message: fmt.Sprintf(format, c.owner, text)}}
}

// scrub hides the secrets of c's options, and those that its dependencies could
// have handed to it.
func (c *call) scrub(text string, seen map[*call]bool) string {
	if seen[c] {
		return text
	}
	seen[c] = true
	text = c.options.Scrub(text)
	for _, d := range c.dependencies() {
		text = d.call.scrub(text, seen)
	}
	return text
}

// scrubbedError keeps an error for errors.Is, under a text that is fit to show.
type scrubbedError struct {
	cause error
	fault fault.Fault
}

func (e *scrubbedError) Error() string { return e.fault.String() }
func (e *scrubbedError) Unwrap() error { return e.cause }
