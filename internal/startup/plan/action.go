package plan

import (
	"cmp"
	"reflect"
	"strings"

	"github.com/shallot/shallot/handler"
	"github.com/shallot/shallot/internal/signature"
	"github.com/shallot/shallot/internal/startup/decl"
)

// addAction notes on r the typed action that it leads to, if it does, and the
// status of a success. own is the route's own level, which wins over levels.
func (sb *serverBuilder) addAction(r *Route, describe func() *signature.Action, own *decl.Level, levels []*level) {
	for _, l := range levels {
		r.GivenStatus = cmp.Or(l.Status, r.GivenStatus)
	}
	if r.GivenStatus = cmp.Or(own.Status, r.GivenStatus); r.GivenStatus != nil {
		if err := signature.CheckStatus(*r.GivenStatus); err != nil {
			sb.faults.Addf(r.At, "%s has the status %d: %v", r.Label(), *r.GivenStatus, err)
		}
		r.Status = *r.GivenStatus
	}
	if describe == nil {
		return
	}
	r.Action = describe()
	r.Status = cmp.Or(r.Status, r.Action.Status)
	if err := r.Action.Check(r.Pattern.Forms[0].Names, sb.Rules); err != nil {
		for mistake := range strings.SplitSeq(err.Error(), "\n") {
			sb.faults.Addf(r.At, "%s: %s", r.Label(), mistake)
		}
	}
}

func errorFormatRole() role {
	return newRole("error formatter", "a method FormatError(*handler.Request, *handler.Error) handler.Response",
		as[handler.ErrorFormatter](), as[handler.ErrorFormatFunc]())
}

// addErrorFormat looks where addCore does, and at what Go has given the server.
func (sb *serverBuilder) addErrorFormat(given *decl.Ref) {
	if ref := cmp.Or(sb.Settings.ErrorFormat, given); ref != nil {
		sb.ErrorFormat = sb.part(*ref, errorFormatRole())
	} else if t := reflect.TypeFor[handler.ErrorFormatter](); sb.Container.Offers(t) {
		sb.ErrorFormat = sb.partOfType(t, errorFormatRole())
	}
}
