package pattern

import (
	"slices"
	"strings"
)

// Template is a form as it was written, for describing it to others.
type Template struct {
	*Form
	// Texts has the text before each parameter, and last that after them all.
	Texts []string
	// Exprs has each parameter's regular expression, or "".
	Exprs []string
}

// Templates returns a template for each of p's forms, the shortest first.
func (p *Pattern) Templates() (all []Template) {
	texts, _ := expandTails(p.Text) // it has been parsed
	for i, f := range slices.Backward(p.Forms) {
		t := Template{Form: f, Texts: []string{""}}
		for j, text := range splitSegments(texts[len(texts)-1-i]) {
			t.Texts[len(t.Texts)-1] += "/"
			if kind := f.segments[j].kind; kind == parameter || kind == catchAll {
				text = "{}"
			}
			t.add(text)
		}
		all = append(all, t)
	}
	return all
}

func (t *Template) add(text string) {
	for {
		before, _, found := strings.Cut(text, "{")
		if t.Texts[len(t.Texts)-1] += before; !found {
			return
		}
		text = text[len(before):]
		end := braceEnd(text)
		_, expr, _ := strings.Cut(text[:end], ":")
		t.Texts, t.Exprs, text = append(t.Texts, ""), append(t.Exprs, strings.TrimSpace(expr)), text[end+1:]
	}
}
