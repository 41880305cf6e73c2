package middleware

import (
	"crypto/sha256"
	"encoding/hex"
	"net/http"
	"slices"
	"strings"

	"github.com/shallot/shallot/handler"
	"github.com/shallot/shallot/handler/apidoc"
	"github.com/shallot/shallot/pipeline"
)

// ETagOptions configures [ETag].
type ETagOptions struct {
	Weak bool `yaml:"weak" doc:"Whether the tags that it makes are weak."`
}

// ETag is the middleware `etag`. It tags a buffered 200 to GET or HEAD with a
// hash of its body, and answers a matching If-None-Match with a 304. A response's
// own tag is kept, and a stream is never read.
type ETag struct{ prefix string }

// NewETag returns an [ETag].
func NewETag(o ETagOptions) *ETag {
	if o.Weak {
		return &ETag{"W/"}
	}
	return &ETag{}
}

// Describe adds If-None-Match, the ETag header and 304 to GET and HEAD.
func (*ETag) Describe(op *apidoc.Operation) {
	if op.Method != http.MethodGet && op.Method != http.MethodHead {
		return
	}
	tag := apidoc.Parameter{Name: "ETag", Description: "The version of this answer."}
	for i, r := range op.Responses {
		if r.Status == http.StatusOK {
			op.Responses[i].Headers = append(slices.Clip(r.Headers), tag)
		}
	}
	op.Parameters = append(op.Parameters, apidoc.Parameter{Name: "If-None-Match", In: "header", Description: "The ETag of an earlier answer."})
	op.Respond(http.StatusNotModified, "The answer hasn't changed.", nil, tag)
}

// Contract says that it needs nothing, and hides nothing.
func (*ETag) Contract() pipeline.Contract { return pipeline.Contract{Complete: true} }

// Process tags the response.
func (m *ETag) Process(req *handler.Request, next handler.Handler) (handler.Response, error) {
	res, err := next.Handle(req)
	h := req.HTTP()
	if err != nil || res.Status() != http.StatusOK || h.Method != http.MethodGet && h.Method != http.MethodHead {
		return res, err
	}
	tag := res.Header("Etag")
	if tag == "" {
		// A proxied answer to HEAD stands for a body that isn't here to hash.
		if res.Kind() != handler.Buffered || h.Method == http.MethodHead && res.Body() == "" {
			return res, nil
		}
		sum := sha256.Sum256([]byte(res.Body()))
		tag = m.prefix + `"` + hex.EncodeToString(sum[:16]) + `"`
	}
	if known := entityTags(h.Header["If-None-Match"]); slices.Contains(known, "*") || hasTag(known, tag) {
		res = res.WithBody("").WithStatus(http.StatusNotModified).WithoutHeader("Content-Type").WithoutHeader("Content-Encoding")
	}
	return res.WithHeader("Etag", tag), nil
}

// hasTag compares weakly, as If-None-Match requires.
func hasTag(tags []string, tag string) bool {
	tag = strings.TrimPrefix(tag, "W/")
	return slices.ContainsFunc(tags, func(other string) bool { return strings.TrimPrefix(other, "W/") == tag })
}

// entityTags splits a list of tags, inside whose quotes a comma is no separator.
func entityTags(lines []string) (tags []string) {
	for _, line := range lines {
		start, quoted := 0, false
		for i := range len(line) + 1 {
			if i == len(line) || line[i] == ',' && !quoted {
				tags, start = append(tags, strings.TrimSpace(line[start:i])), i+1
			} else if line[i] == '"' {
				quoted = !quoted
			}
		}
	}
	return tags
}
