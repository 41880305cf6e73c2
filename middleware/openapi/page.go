package openapi

import (
	"bytes"
	"cmp"
	"compress/gzip"
	"crypto/sha256"
	_ "embed"
	"encoding/base64"
	"encoding/hex"
	"html/template"
	"io"
	"net/http"
	"net/url"
	"regexp"
	"slices"
	"strings"

	"github.com/swaggest/swgui/v5/static"

	"github.com/shallot/shallot/handler"
	"github.com/shallot/shallot/internal/httptext"
	"github.com/shallot/shallot/internal/startup/plan"
)

var (
	//go:embed page.html
	pageHTML string
	//go:embed page.js
	pageScript string
)

// fileKey is the query parameter by which the page asks for its files. So it takes
// one route, whose guards cover all of it, under whatever prefix a proxy adds.
const fileKey = "api-docs-file"

const documentFile, scriptFile, styleFile = "openapi.json", "swagger-ui-bundle.js", "swagger-ui.css"

// page is the handler api-docs.
type page struct {
	document *document
	template *template.Template
	script   string
	files    map[string]file
}

// file is one of Swagger UI's, which come compressed.
type file struct {
	plain, compressed handler.Response
	version           string
}

func newPage(live *plan.Live, o options) (*page, error) {
	// A browser hashes the script with plain line feeds, however git checked it out.
	p := &page{document: newDocument(live, o), script: strings.ReplaceAll(pageScript, "\r\n", "\n"), files: map[string]file{}}
	var err error
	for name, mediaType := range map[string]string{scriptFile: "text/javascript", styleFile: "text/css"} {
		if p.files[name], err = load(name, mediaType+"; charset=utf-8"); err != nil {
			return nil, err
		}
	}
	p.template, err = template.New("").Parse(pageHTML)
	return p, err
}

func load(name, mediaType string) (file, error) {
	compressed, err := static.FS.ReadFile(name + ".gz")
	if err != nil {
		return file{}, err
	}
	r, err := gzip.NewReader(bytes.NewReader(compressed))
	if err != nil {
		return file{}, err
	}
	plain, err := io.ReadAll(r)
	response := func(body []byte) handler.Response {
		return handler.Bytes(http.StatusOK, mediaType, body).
			WithHeader("Cache-Control", "private, max-age=604800").WithHeader("Vary", "Accept-Encoding")
	}
	sum := sha256.Sum256(compressed)
	return file{response(plain), response(compressed).WithHeader("Content-Encoding", "gzip"), hex.EncodeToString(sum[:6])}, err
}

func (p *page) Handle(req *handler.Request) (handler.Response, error) {
	name := req.HTTP().URL.Query().Get(fileKey)
	f, found := p.files[name]
	switch {
	case name == "":
		return p.html(req)
	case name == documentFile:
		return p.document.Handle(req)
	case !found:
		return handler.Response{}, handler.NewError(http.StatusNotFound, "the page has no such file")
	case httptext.CodingWeight(req.HTTP().Header["Accept-Encoding"], "gzip") > 0:
		return f.compressed, nil
	}
	return f.plain, nil
}

func (p *page) html(req *handler.Request) (handler.Response, error) {
	_, s, err := p.document.described(req)
	if err != nil {
		return handler.Response{}, err
	}
	link := func(name string) string {
		if f, ok := p.files[name]; ok {
			name += "&v=" + f.version
		}
		return fileKey + "=" + name
	}
	var body strings.Builder
	err = p.template.Execute(&body, map[string]any{
		"Title": cmp.Or(s.Settings.OpenAPI.Title, s.Name), "Script": template.JS(p.script),
		"Document": link(documentFile), "Bundle": link(scriptFile), "Style": link(styleFile),
	})
	sum := sha256.Sum256([]byte(p.script))
	policy := "default-src 'none'; base-uri 'none'; form-action 'none'; frame-ancestors 'self'; img-src 'self' data: blob:; " +
		"style-src 'self' 'unsafe-inline'; script-src 'self' 'sha256-" + base64.StdEncoding.EncodeToString(sum[:]) + "'; connect-src " + targets(s)
	return handler.HTML(http.StatusOK, body.String()).WithHeader("Content-Security-Policy", policy).WithHeader("Cache-Control", "private, no-cache"), err
}

var policyHost = regexp.MustCompile(`^(\w+://)?[\w.*:-]+$`)

// targets lists where the page may send requests: to the servers in the document.
func targets(s *plan.Server) string {
	hosts := []string{}
	for _, server := range s.Settings.OpenAPI.Servers {
		if u, err := url.Parse(server); err == nil && u.Host != "" {
			hosts = append(hosts, strings.TrimPrefix(u.Scheme+"://"+u.Host, "://"))
		}
	}
	for _, r := range s.Routes {
		hosts = append(hosts, string(r.Host))
	}
	hosts = slices.DeleteFunc(hosts, func(host string) bool { return !policyHost.MatchString(host) })
	return strings.Join(append([]string{"'self'"}, slices.Compact(slices.Sorted(slices.Values(hosts)))...), " ")
}
