package middleware

import (
	"cmp"
	"errors"
	"fmt"
	"net/http"
	"path"
	"slices"
	"strconv"
	"strings"

	"github.com/shallot/shallot/config"
	"github.com/shallot/shallot/handler"
	"github.com/shallot/shallot/internal/httptext"
	"github.com/shallot/shallot/pipeline"
)

// CompressOptions configures [Compress].
type CompressOptions struct {
	Encodings []string    `yaml:"encodings" doc:"The codings to offer, the preferred one first; zstd and gzip by default." split:"comma"`
	MinSize   config.Size `yaml:"min_size" doc:"The smallest body worth compressing, 1KiB by default."`
	Types     []string    `yaml:"types" doc:"The media types to compress, with * as a wildcard; text, JSON, XML, JavaScript and WebAssembly by default." split:"comma"`
}

// FillDefaults gives the unset options their defaults.
func (o *CompressOptions) FillDefaults() {
	o.MinSize = cmp.Or(o.MinSize, 1<<10)
	if len(o.Encodings) == 0 {
		o.Encodings = []string{"zstd", "gzip"}
	}
	if len(o.Types) == 0 {
		o.Types = []string{
			"text/*", "*/*+json", "*/*+xml", "application/json", "application/x-ndjson",
			"application/xml", "application/javascript", "application/wasm",
		}
	}
}

// Validate reports what is wrong with the options.
func (o CompressOptions) Validate() error {
	errs := []error{notNegative("min_size", o.MinSize)}
	for _, name := range o.Encodings {
		if name != "zstd" && name != "gzip" {
			errs = append(errs, fmt.Errorf("encodings: want zstd or gzip, not %q", name))
		}
	}
	for _, pattern := range o.Types {
		if _, err := path.Match(pattern, ""); err != nil || strings.Count(pattern, "/") != 1 {
			errs = append(errs, fmt.Errorf("types: want a media type such as text/html or text/*, not %q", pattern))
		}
	}
	return errors.Join(errs...)
}

// Compress is the middleware `compress`, for buffered and streamed bodies. It
// leaves errors, ranges, event streams and bodies that are already encoded.
//
// A compressed response's ETag gets the coding as a suffix, "tag-gzip", and the
// inner layers see the tag without it in a conditional request.
type Compress struct {
	codings []*coding
	minSize int64
	types   []string
}

// NewCompress returns a [Compress].
func NewCompress(o CompressOptions) (*Compress, error) {
	if err := o.Validate(); err != nil {
		return nil, err
	}
	o.FillDefaults()
	m := &Compress{minSize: int64(o.MinSize)}
	for _, name := range o.Encodings {
		m.codings = append(m.codings, &coding{name: name})
	}
	for _, pattern := range o.Types {
		m.types = append(m.types, strings.ToLower(pattern))
	}
	return m, nil
}

// Contract says that it needs nothing, and hides nothing.
func (*Compress) Contract() pipeline.Contract { return pipeline.Contract{Complete: true} }

// Process compresses the response in the best coding that the client accepts.
func (m *Compress) Process(req *handler.Request, next handler.Handler) (handler.Response, error) {
	req.StageHeader("Vary", "Accept-Encoding")
	header := req.HTTP().Header
	inner := withPlainTags(req, "If-Match", m.codings...)
	c := m.negotiate(header["Accept-Encoding"])
	if c == nil {
		return next.Handle(inner)
	}
	plain, err := next.Handle(withPlainTags(inner, "If-None-Match", c))
	if err != nil {
		return plain, err
	}
	if plain.Status() == http.StatusNotModified {
		return m.notModified(plain, c, entityTags(header["If-None-Match"])), nil
	}
	tag := c.tag(plain.Header("Etag"))
	// A proxied answer to HEAD states the length of a body that isn't here.
	absent := req.HTTP().Method == http.MethodHead && plain.Kind() == handler.Buffered &&
		plain.Body() == "" && plain.Header("Content-Length") != ""
	if !m.worthwhile(plain, absent) {
		return plain, nil
	}
	var res handler.Response
	if absent {
		res = plain.WithoutHeader("Content-Length")
	} else if res, err = c.encode(plain); err != nil {
		return handler.Response{}, err
	}
	res = res.WithHeader("Content-Encoding", c.name).WithoutHeader("Accept-Ranges").WithoutHeader("Etag")
	if tag != "" {
		res = res.WithHeader("Etag", tag)
	}
	return res.EncodedFrom(plain), nil
}

// notModified gives a 304 the ETag that the 200 would have. The client's own tags
// say which that is; for a 304 by date, only the type and length of the body can.
func (m *Compress) notModified(res handler.Response, c *coding, known []string) handler.Response {
	plain := res.Header("Etag")
	switch tag := c.tag(plain); {
	case tag == "":
		return res
	case hasTag(known, tag):
		return res.WithHeader("Etag", tag)
	case hasTag(known, plain):
		return res
	case res.Header("Content-Type") == "":
		return res.WithoutHeader("Etag") // a cache keeps its own, where a wrong one would replace it
	case m.worthwhile(res.WithStatus(http.StatusOK), true):
		return res.WithHeader("Etag", tag)
	}
	return res
}

// negotiate returns the coding with the highest quality, or nil for none.
func (m *Compress) negotiate(accepted []string) (best *coding) {
	highest := 0.0
	for _, c := range m.codings {
		if q := httptext.CodingWeight(accepted, c.name); q > highest {
			best, highest = c, q
		}
	}
	return best
}

func (m *Compress) worthwhile(res handler.Response, bodyAbsent bool) bool {
	switch res.Status() {
	case http.StatusSwitchingProtocols, http.StatusNoContent, http.StatusResetContent, http.StatusPartialContent, http.StatusNotModified:
		return false
	}
	size, known := int64(len(res.Body())), true
	if res.Kind() == handler.Streamed || bodyAbsent {
		length, err := strconv.ParseInt(res.Header("Content-Length"), 10, 64)
		size, known = length, err == nil
	}
	if known && size < m.minSize {
		return false
	}
	h := res.Headers()
	if h.Get("Content-Encoding")+h.Get("Content-Range")+h.Get("Content-Digest")+h.Get("Repr-Digest") != "" ||
		strings.Contains(strings.ToLower(strings.Join(h["Cache-Control"], ",")), "no-transform") {
		return false
	}
	media := httptext.MediaType(h.Get("Content-Type"))
	if strings.HasPrefix(media, "application/grpc") || strings.HasPrefix(media, "application/connect+") {
		return false // these compress each message, if at all
	}
	return media != "text/event-stream" && slices.ContainsFunc(m.types, func(pattern string) bool {
		matched, _ := path.Match(pattern, media)
		return matched
	})
}

// withPlainTags adds to a conditional header the tags that its suffixed ones
// were made from. Those stay too, in case an inner layer made them.
func withPlainTags(req *handler.Request, name string, codings ...*coding) *handler.Request {
	tags := entityTags(req.HTTP().Header[name])
	var plain []string
	for _, tag := range tags {
		for _, c := range codings {
			if start, ok := strings.CutSuffix(tag, "-"+c.name+`"`); ok {
				plain = append(plain, start+`"`)
			}
		}
	}
	if plain == nil {
		return req
	}
	return req.WithHeader(name, strings.Join(append(plain, tags...), ", "))
}
