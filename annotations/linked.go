package annotations

import "github.com/shallot/shallot/internal/startup/generated"

// Linked is for generated code, which calls it from init. The commands check and
// serve then warn if the program never calls that package's RegisterAnnotations.
func Linked() { generated.Link() }
