package static

import (
	"io/fs"
	"net/http"
	"strings"

	"github.com/shallot/shallot/handler"
	"github.com/shallot/shallot/internal/httptext"
	"github.com/shallot/shallot/internal/serving/mediatype"
)

// navigationHeaders are those that mayNavigate reads.
const navigationHeaders = "Accept, Sec-Fetch-Dest"

func isPage(name string) bool { return strings.Contains(mediatype.OfTheWeb(name), "html") }

// mayNavigate is false where a page would be no use: to a script, an image or an
// API call. Browsers say so in their headers. For other clients, the path tells.
func mayNavigate(r *http.Request) bool {
	for _, page := range [...]string{"text/html", "text/*"} {
		if q, listed := httptext.Weight(r.Header["Accept"], page); listed {
			return q > 0
		}
	}
	if to := r.Header.Get("Sec-Fetch-Dest"); to != "" {
		return to == "document" || to == "iframe" || to == "frame"
	}
	if accept := r.Header.Get("Accept"); accept != "" && !strings.HasPrefix(accept, "*/*") {
		return false
	}
	return mediatype.OfTheWeb(r.URL.Path) == "" || isPage(r.URL.Path)
}

// coding is a content coding, with the extension of its files.
type coding struct{ name, extension string }

var codings = [...]coding{{"br", ".br"}, {"zstd", ".zst"}, {"gzip", ".gz"}}

// bestCopy returns the coding that the client likes best of those in which the
// file has a copy, or the zero value.
func bestCopy(files fs.FS, name string, accepted []string) (best coding) {
	highest := 0.0
	for _, c := range codings {
		if q := httptext.CodingWeight(accepted, c.name); q > highest && isFile(files, name+c.extension) {
			best, highest = c, q
		}
	}
	return best
}

// precompressed serves a compressed copy of the named file, if there is one that
// the client takes, and otherwise the file.
func precompressed(req *handler.Request, files fs.FS, name string) (handler.Response, error) {
	req.StageHeader("Vary", "Accept-Encoding")
	c := bestCopy(files, name, req.HTTP().Header["Accept-Encoding"])
	if c.name == "" {
		return handler.File(req, files, name)
	}
	media := mediatype.ByName(name)
	if media == "" {
		plain, err := files.Open(name)
		if err != nil {
			return handler.File(req, files, name) // which gives the failure its status
		}
		media = mediatype.Sniff(plain)
		_ = plain.Close()
	}
	res, err := handler.File(req, files, name+c.extension)
	if err != nil || res.Status() >= http.StatusBadRequest {
		return res, err
	}
	if res.Header("Content-Type") != "" {
		res = res.WithHeader("Content-Type", media)
	}
	return res.WithHeader("Content-Encoding", c.name), nil
}
