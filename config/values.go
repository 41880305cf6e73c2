package config

import (
	"strconv"

	"github.com/shallot/shallot/internal/startup/yamldoc"
)

// Path is an option that names a file. A relative one is resolved against the
// configuration file that it is written in.
type Path string

// RelativeTo returns the file that p names when it is written in a file in dir.
// An option that was read from YAML has been through it already.
func (p Path) RelativeTo(dir string) string { return yamldoc.Path(p).RelativeTo(dir) }

// Secret is an option that no output shows. Convert it to a string to use it.
type Secret string

// String hides the secret from fmt.
func (Secret) String() string { return yamldoc.Hidden }

// GoString hides the secret from %#v.
func (Secret) GoString() string { return yamldoc.Hidden }

// MarshalText hides the secret from log/slog and encoding/json.
func (Secret) MarshalText() ([]byte, error) { return []byte(yamldoc.Hidden), nil }

// Size is an option that counts bytes: 512, 64KiB, 10MB. KB, MB, GB and TB are
// powers of 1000; KiB, MiB, GiB and TiB are powers of 1024.
type Size int64

// UnmarshalText parses a size.
func (s *Size) UnmarshalText(text []byte) error {
	n, err := yamldoc.ParseSize(string(text))
	*s = Size(n)
	return err
}

// String returns the size in the largest binary unit that divides it.
func (s Size) String() string {
	n, unit := int64(s), "B"
	for _, larger := range []string{"KiB", "MiB", "GiB", "TiB"} {
		if n == 0 || n%1024 != 0 {
			break
		}
		n, unit = n/1024, larger
	}
	return strconv.FormatInt(n, 10) + unit
}
