package middleware

import (
	"net/http"
	"slices"
	"strings"
)

// listItems splits the lines of a comma-separated header.
func listItems(lines []string) []string {
	var items []string
	for _, line := range lines {
		for item := range strings.SplitSeq(line, ",") {
			if item = strings.TrimSpace(item); item != "" {
				items = append(items, item)
			}
		}
	}
	return items
}

// keepEndToEnd takes a header that a layer has set off the Connection list, by
// which a client could otherwise have a proxy drop it. Upgrade and TE belong on
// that list. Request.WithHeader does the same, but copies the headers for each name.
func keepEndToEnd(h http.Header, name string) {
	if strings.EqualFold(name, "Upgrade") || strings.EqualFold(name, "TE") {
		return
	}
	listed := listItems(h["Connection"])
	if kept := slices.DeleteFunc(listed, func(item string) bool { return strings.EqualFold(item, name) }); len(kept) < len(listed) {
		h.Set("Connection", strings.Join(kept, ", "))
	}
}
