package command

import (
	"fmt"
	"io"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"
)

// single is a flag that takes one value, and warns if it is given another.
type single struct {
	pflag.Value
	flag   *pflag.Flag
	last   string
	stderr io.Writer
}

func (s *single) Set(value string) error {
	if s.flag.Changed && value != s.last {
		printError(s.stderr, fmt.Sprintf("warning: --%s takes one value, so %q is replaced by %q", s.flag.Name, s.last, value))
	}
	s.last = value
	return s.Value.Set(value)
}

func warnOfRepeats(c *cobra.Command, stderr io.Writer) {
	c.Flags().VisitAll(func(f *pflag.Flag) {
		_, isSlice := f.Value.(pflag.SliceValue)
		if _, isList := f.Value.(*list); !isSlice && !isList && f.NoOptDefVal == "" {
			f.Value = &single{Value: f.Value, flag: f, stderr: stderr}
		}
	})
	for _, sub := range c.Commands() {
		warnOfRepeats(sub, stderr)
	}
}
