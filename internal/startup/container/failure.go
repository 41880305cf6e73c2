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
	var secrets []yamldoc.Redacted // of c, and of all that could have handed theirs to it
	c.walk(map[*call]bool{}, func(c *call) { secrets = append(secrets, c.shown) })
	// fmt survives an Error method that panics.
	text := yamldoc.Scrubber(secrets).Scrub(fmt.Sprint(err))
	return &scrubbedError{err, fault.Fault{At: c.at, Message: fmt.Sprintf(format, c.owner, text)}}
}

// scrubbedError keeps an error for errors.Is, under a text that is fit to show.
type scrubbedError struct {
	cause error
	fault fault.Fault
}

func (e *scrubbedError) Error() string { return e.fault.String() }
func (e *scrubbedError) Unwrap() error { return e.cause }
