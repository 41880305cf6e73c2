package yamldoc

import (
	"strings"

	"gopkg.in/yaml.v3"

	"github.com/shallot/shallot/internal/fault"
)

func unsupportedTag(y *yaml.Node) bool {
	return y.Style&yaml.TaggedStyle != 0 && y.Tag != overrideTag && y.Tag != resetTag && (!strings.HasPrefix(y.Tag, "!!") || y.Tag == "!!binary")
}

// applyTag gives n the tag that was written on y, or warns that it can't.
func (c *converter) applyTag(y *yaml.Node, n *Node) {
	if y.Style&yaml.TaggedStyle == 0 || n.Kind == Invalid || n.Unknown {
		return
	}
	fits := false
	switch y.Tag {
	case "!!seq":
		fits = n.Kind == List
	case "!!map":
		fits = n.Kind == Map
	case "!!null":
		fits = y.Kind == yaml.ScalarNode && (y.Value == "" || y.Value == "~" || strings.EqualFold(y.Value, "null"))
	case "!!str", "!!merge":
		fits = n.Kind == Scalar || n.Env != ""
	case "!!int", "!!float", "!!bool":
		n.Tag = y.Tag
		_, isText := n.resolve().(string)
		if fits = !isText; !fits {
			n.Tag = ""
		}
	default:
		// The tag may be a secret that starts with !!, so it isn't shown.
		c.Faults.Warnf(fault.DoubtfulYAML, n.At, "this YAML tag has no effect: remove it, or quote a value that starts with !!")
		return
	}
	if !fits {
		c.Faults.Warnf(fault.DoubtfulYAML, n.At, "the value doesn't fit its tag %s: correct it, or remove the tag", y.Tag)
	}
}
