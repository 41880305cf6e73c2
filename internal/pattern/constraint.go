package pattern

import (
	"errors"
	"regexp/syntax"
	"slices"
)

// constraint is the regular expression of a parameter.
type constraint struct {
	expr  string // in canonical form, with no groups or anchors
	spans bool   // it can match a slash
	class *class // set if it is one or more of a set of ASCII characters
}

type class [256]bool

func (c *class) matches(text string) bool {
	for i := range len(text) {
		if !c[text[i]] {
			return false
		}
	}
	return text != ""
}

func (p *Parser) constraint(source string) (*constraint, error) {
	if c := p.constraints[source]; c != nil {
		return c, nil
	}
	if source == "" {
		return nil, errors.New("its regular expression is empty")
	}
	re, err := syntax.Parse(source, syntax.Perl|syntax.DotNL)
	if err != nil {
		return nil, err
	}
	c := new(constraint)
	if re, err = c.clean(re, true, true); err != nil {
		return nil, err
	}
	c.expr, c.class = re.String(), classOf(re)
	p.constraints[source] = c
	return c, nil
}

// clean removes groups and outer anchors, and notes whether re spans segments.
func (c *constraint) clean(re *syntax.Regexp, atStart, atEnd bool) (*syntax.Regexp, error) {
	switch re.Op {
	case syntax.OpCapture:
		return c.clean(re.Sub[0], atStart, atEnd)
	case syntax.OpBeginText, syntax.OpEndText, syntax.OpBeginLine, syntax.OpEndLine, syntax.OpWordBoundary, syntax.OpNoWordBoundary:
		if re.Op == syntax.OpBeginText && atStart || re.Op == syntax.OpEndText && atEnd {
			return &syntax.Regexp{Op: syntax.OpEmptyMatch}, nil
		}
		return nil, errors.New(`its regular expression may have ^ and $ only at the ends, and no \b`)
	case syntax.OpAnyChar, syntax.OpAnyCharNotNL:
		c.spans = true
	case syntax.OpLiteral:
		c.spans = c.spans || slices.Contains(re.Rune, '/')
	case syntax.OpCharClass:
		for i := 0; i < len(re.Rune); i += 2 {
			c.spans = c.spans || re.Rune[i] <= '/' && '/' <= re.Rune[i+1]
		}
	}
	var subs []*syntax.Regexp
	for i, sub := range re.Sub {
		alternate, concat := re.Op == syntax.OpAlternate, re.Op == syntax.OpConcat
		sub, err := c.clean(sub, atStart && (alternate || concat && i == 0), atEnd && (alternate || concat && i == len(re.Sub)-1))
		if err != nil {
			return nil, err
		}
		if !concat || sub.Op != syntax.OpEmptyMatch {
			subs = append(subs, sub)
		}
	}
	if re.Sub = subs; re.Op == syntax.OpConcat && len(subs) == 1 {
		return subs[0], nil
	}
	return re, nil
}

func classOf(re *syntax.Regexp) *class {
	if re.Op != syntax.OpPlus || re.Sub[0].Op != syntax.OpCharClass {
		return nil
	}
	c, ranges := new(class), re.Sub[0].Rune
	for i := 0; i < len(ranges); i += 2 {
		if ranges[i+1] > 127 {
			return nil
		}
		for r := ranges[i]; r <= ranges[i+1]; r++ {
			c[r] = true
		}
	}
	return c
}
