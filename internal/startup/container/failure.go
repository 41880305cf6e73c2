package container

import (
	"fmt"

	"github.com/shallot/shallot/internal/fault"
	"github.com/shallot/shallot/internal/serving/exchange"
	"github.com/shallot/shallot/internal/startup/yamldoc"
)

// Failure words an error from c's instance, with c's place and without its
// secrets. format takes c's name and the error's text.
func (c *Component) Failure(format string, err error) error { return c.call.failure(format, err) }

// failure words an error of the user's code, with c's place and name.
func (c *call) failure(format string, err error) error {
	err = exchange.Usable(err)
	// fmt survives an Error method that panics.
	text := yamldoc.Scrubber(c.secrets(map[*call]bool{})).Scrub(fmt.Sprint(err))
	return &scrubbedError{err, fault.Fault{At: c.at, Message: fmt.Sprintf(format, c.owner, text)}}
}

// secrets returns the options of c, and of all that could have handed theirs to it.
func (c *call) secrets(seen map[*call]bool) []yamldoc.Redacted {
	if seen[c] {
		return nil
	}
	seen[c] = true
	all := []yamldoc.Redacted{c.options}
	for _, d := range c.dependencies() {
		all = append(all, d.call.secrets(seen)...)
	}
	return all
}

// scrubbedError keeps an error for errors.Is, under a text that is fit to show.
type scrubbedError struct {
	cause error
	fault fault.Fault
}

func (e *scrubbedError) Error() string { return e.fault.String() }
func (e *scrubbedError) Unwrap() error { return e.cause }
