package static

import (
	"fmt"
	"html"
	"io/fs"
	"net/http"
	"net/url"
	"path"
	"strings"

	"github.com/shallot/shallot/handler"
)

func (s *Site) list(files fs.FS, dir string) (handler.Response, error) {
	entries, err := fs.ReadDir(files, dir)
	if err != nil {
		return handler.Response{}, err
	}
	var page strings.Builder
	page.WriteString("<!doctype html>\n<meta charset=\"utf-8\">\n<title>Files</title>\n<ul>\n")
	for _, entry := range entries {
		name := path.Join(dir, entry.Name())
		info, err := fs.Stat(files, name)
		if isFailure(err) {
			return handler.Response{}, err
		} else if err != nil || !s.allows(name) {
			continue // hidden, or a link that leads out of the root
		}
		slash := ""
		if info.IsDir() {
			slash = "/"
		}
		link := "./" + url.PathEscape(entry.Name()) + slash
		fmt.Fprintf(&page, "<li><a href=\"%s\">%s</a></li>\n", html.EscapeString(link), html.EscapeString(entry.Name()+slash))
	}
	return handler.HTML(http.StatusOK, page.String()+"</ul>\n"), nil
}
