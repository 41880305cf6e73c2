package report

import (
	"fmt"
	"net/http"
	"slices"
	"strconv"
	"strings"

	"github.com/shallot/shallot/internal/startup/plan"
	"github.com/shallot/shallot/pipeline"
)

// Sheet draws the onion from top to bottom, in the order in which things run.
func (e *Explanation) Sheet() *Sheet {
	s := new(Sheet)
	e.drawHeading(s)
	s.block()
	e.drawHooks(s, pipeline.BeforeServe)
	for i, l := range e.Middleware {
		source := strings.TrimSpace(string(l.Source) + " " + l.text())
		s.row(ring(i, "╭─ ", l.Name, bold), text(plain, "priority "+strconv.Itoa(l.Priority)), text(plain, source), text(faint, l.At))
		drawDetails(s, i+1, l.Part)
	}
	e.drawCentre(s, len(e.Middleware))
	for i, l := range slices.Backward(e.Middleware) {
		s.row(ring(i, "╰─ ", l.Name, faint))
	}
	for _, p := range e.Exceptions {
		s.row(cell{{"◇ ", yellow}, {p.Name, plain}}, text(plain, "on error"), nil, text(faint, p.At))
	}
	e.drawHooks(s, pipeline.AfterServe, pipeline.BeforeOutput, pipeline.AfterOutput)
	s.block()
	e.drawNotes(s)
	return s
}

func (e *Explanation) drawHeading(s *Sheet) {
	verdict := span{fmt.Sprintf("%d %s", e.Status, http.StatusText(e.Status)), yellow}
	if e.Handler != nil {
		verdict = span{"reaches its handler", green}
	} else if e.Status == http.StatusOK {
		verdict = span{"is served by a mount", green}
	}
	s.row(cell{{e.request, bold}, {" → ", faint}, verdict})
	s.row(text(faint, "server"), text(plain, e.Server))
	if e.label != "" {
		s.row(text(faint, "route"), cell{{e.label + "  ", plain}, {e.At, faint}})
	}
	if e.Name != "" {
		s.row(text(faint, "name"), text(plain, e.Name))
	}
	if e.SuccessStatus != 0 {
		s.row(text(faint, "success"), text(plain, fmt.Sprintf("%d %s", e.SuccessStatus, http.StatusText(e.SuccessStatus))))
	}
	if e.ErrorFormat != nil {
		s.row(text(faint, "errors"), cell{{e.ErrorFormat.Name + "  ", plain}, {e.ErrorFormat.At, faint}})
	}
	for _, key := range sortedKeys(e.Meta) {
		s.row(text(faint, "meta"), text(plain, key+" = "+strconv.Quote(e.Meta[key])))
	}
	for _, name := range sortedKeys(e.Params) {
		s.row(text(faint, "param"), text(plain, name+" = "+strconv.Quote(e.Params[name])))
	}
	if len(e.Allow) > 0 {
		s.row(text(faint, "allow"), text(plain, strings.Join(e.Allow, ", ")))
	}
	if e.Location != "" {
		s.row(text(faint, "location"), text(plain, e.Location))
	}
}

func ring(depth int, corner, name string, s style) cell {
	return cell{{strings.Repeat("│ ", depth) + corner, cyan}, {name, s}}
}

func drawDetails(s *Sheet, depth int, p Part) {
	var details []string
	if p.Use != "" {
		details = append(details, "is "+p.Use)
	}
	if len(p.Requires) > 0 {
		details = append(details, "needs "+strings.Join(p.Requires, ", "))
	}
	if len(p.NeedsMeta) > 0 {
		details = append(details, "needs meta "+strings.Join(p.NeedsMeta, ", "))
	}
	if len(p.Input) > 0 {
		details = append(details, "reads the input as "+strings.Join(p.Input, ", "))
	}
	if len(p.Provides) > 0 {
		details = append(details, "provides "+strings.Join(p.Provides, ", "))
	}
	if len(p.With) > 0 {
		details = append(details, "with "+shorten(flow(p.With)))
	}
	if len(details) > 0 {
		s.row(ring(depth, " ", strings.Join(details, "; "), faint))
	}
}

func (e *Explanation) drawCentre(s *Sheet, depth int) {
	if e.Core != nil {
		s.row(ring(depth, "○ ", e.Core.Name, bold), text(plain, "core"), nil, text(faint, e.Core.At))
	}
	end := strconv.Itoa(e.Status) + " " + http.StatusText(e.Status)
	switch {
	case e.Handler != nil:
		s.row(ring(depth, "● ", e.Handler.Name, bold+";"+green), text(plain, "handler"), nil, text(faint, e.Handler.At))
		drawDetails(s, depth, *e.Handler)
		e.drawArguments(s, depth, e.Handler.Name, " takes ", map[string]bool{})
		return
	case e.File != "":
		end = e.File + " (middleware doesn't run for mounts)"
	case e.Preflight:
		end += ", unless a layer answers the preflight"
	}
	s.row(ring(depth, "● ", end, yellow))
}

func (e *Explanation) drawHooks(s *Sheet, events ...pipeline.Event) {
	for _, event := range events {
		for _, h := range e.Hooks[event] {
			s.row(cell{{"◆ ", cyan}, {h.Name, bold}}, text(plain, string(event)), text(plain, h.text()), text(faint, h.At))
			drawDetails(s, 0, h.Part)
		}
	}
}

func (e *Explanation) drawNotes(s *Sheet) {
	for _, d := range e.Dropped {
		why := fmt.Sprintf(": added at %s, removed by without at %s", d.AddedAt, d.At)
		if d.Reason == plan.Duplicate {
			why = fmt.Sprintf(": the mention at %s is a duplicate of the one at %s", d.At, d.AddedAt)
		}
		s.row(text(red, "dropped"), cell{{d.Name, bold}, {why, plain}})
	}
	for _, p := range e.Policies {
		verdict := span{"met", green}
		if p.Exempt {
			verdict = span{"this route is exempt", yellow}
		}
		scope := withMethods(p.Methods, p.Match)
		if p.Meta != "" {
			scope += " with meta " + p.Meta
		}
		s.row(text(cyan, "policy"), cell{{scope + " requires " + strings.Join(p.Require, ", ") + ": ", plain}, verdict, {"  " + p.At, faint}})
	}
}
