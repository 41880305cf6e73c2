package openapi

import (
	"cmp"
	"fmt"
	"maps"
	"net/http"
	"reflect"
	"slices"
	"strconv"
	"strings"

	"github.com/shallot/shallot/handler/apidoc"
)

func (b *builder) responses(variants []*described) map[string]*response {
	byStatus, lastStatus, shared := map[int][]apidoc.Response{}, map[string]int{}, map[string]bool{}
	for _, d := range variants {
		for _, r := range d.op.Responses {
			if r.Status != 0 && (r.Status < 100 || r.Status > 599) {
				d.failf("a response is described with the status %d, which is not from 100 to 599", r.Status)
			}
			if d.method == http.MethodHead || slices.Contains([]int{http.StatusNoContent, http.StatusResetContent, http.StatusNotModified}, r.Status) {
				r.Content = apidoc.Content{}
			}
			byStatus[r.Status] = append(byStatus[r.Status], r)
			for _, h := range r.Headers {
				if last, seen := lastStatus[h.Name]; seen && last != r.Status {
					shared[h.Name] = true
				}
				lastStatus[h.Name] = r.Status
			}
		}
	}
	all := map[string]*response{}
	for _, status := range slices.Sorted(maps.Keys(byStatus)) {
		key := "default"
		if status != 0 {
			key = strconv.Itoa(status)
		}
		all[key] = b.response(status, byStatus[status], shared)
	}
	return all
}

// response merges the ways to answer with one status. shared names the headers
// that the operation has under other statuses too.
func (b *builder) response(status int, ways []apidoc.Response, shared map[string]bool) *response {
	out := &response{Headers: map[string]*parameter{}, Content: content{}}
	var sentences []string
	required := map[string]int{} // how many ways are sure to have each header
	for _, r := range ways {
		for _, h := range distinct(r.Headers, func(h apidoc.Parameter) string { return fmt.Sprint(strings.ToLower(h.Name), h.Required) }) {
			if h.Required {
				required[strings.ToLower(h.Name)]++
			}
		}
	}
	for _, r := range ways {
		if r.Description != "" {
			sentences = append(sentences, r.Description)
		}
		b.addContent(out.Content, r.Content, usage{})
		for _, h := range r.Headers {
			h.Required = h.Required && required[strings.ToLower(h.Name)] == len(ways)
			out.Headers[h.Name] = b.header(h, shared[h.Name])
		}
	}
	out.Content.settle()
	out.Description = cmp.Or(strings.Join(distinct(sentences, written), "\n\n"), http.StatusText(status), "A response.")
	return out
}

// header refers to a component if it is shared. A layer's headers, written out in
// every response, would be most of the document.
func (b *builder) header(h apidoc.Parameter, shared bool) *parameter {
	shared = shared && (h.Type == nil || reflect.ValueOf(h.Type).Comparable())
	if shared && b.headerRefs[h] != nil {
		return b.headerRefs[h]
	}
	out := &parameter{Description: h.Description, Required: h.Required, Schema: b.declared(h.Type, usage{text: true})}
	if !shared {
		return out
	}
	name := unused(notInName.ReplaceAllString(h.Name, "_"), func(name string) bool { return b.headers[name] != nil })
	b.headers[name], b.headerRefs[h] = out, &parameter{Ref: "#/components/headers/" + name}
	return b.headerRefs[h]
}
