package action

import (
	"errors"
	"io"
	"maps"
	"mime/multipart"
	"net/http"
	"reflect"
	"slices"
	"strings"

	"github.com/shallot/shallot/handler"
	"github.com/shallot/shallot/internal/fields"
)

func (b *binder) readForm(r *reader, in reflect.Value, body io.Reader, media media) error {
	r.name = fields.FormName
	pairs, err := r.formPairs(body, media)
	switch {
	case err != nil:
		return err
	case media.name == formType && slices.ContainsFunc(pairs, isMislabelled):
		wanted := "name=value pairs, or FormData with no Content-Type of your own"
		if b.json != nil {
			wanted = "JSON as " + jsonType
		}
		return r.refuse(http.StatusUnsupportedMediaType, "request.mislabelled", wanted, nil)
	}
	for _, m := range b.form {
		own := m.appendOwn(make([]pair, 0, 2), pairs)
		switch {
		case slices.ContainsFunc(own, pair.isStray):
			return r.refuse(http.StatusBadRequest, "request.form", strayPercent(m), nil)
		case media.otherCharset && slices.ContainsFunc(own, func(p pair) bool { return !isASCII(p.key) || !isASCII(p.text) }):
			return r.refuse(http.StatusUnsupportedMediaType, "request.charset", "", nil)
		}
		r.readField(in, m, own)
	}
	return nil
}

// isMislabelled recognises what was sent under the form's type only because that
// is the client's default: JSON, a multipart form, or JavaScript's [object Object].
func isMislabelled(p pair) bool {
	key := strings.TrimLeft(p.key, " \t\r\n\uFEFF")
	return strings.HasPrefix(key, "{") || strings.HasPrefix(key, "[") && (p.bare || strings.ContainsAny(key, `{"`)) ||
		strings.HasPrefix(key, "--") && strings.Contains(key, "form-data")
}

func (r *reader) formPairs(body io.Reader, media media) ([]pair, error) {
	h := r.req.HTTP()
	switch {
	case media.name == multipartType:
		form, err := r.readMultipart(body, media.boundary)
		if err != nil {
			return nil, err
		}
		return pairsOf(form), nil
	case len(h.PostForm) > 0: // a net/http middleware has parsed it
		wire(r.req).Consume()
		return pairsOf(&multipart.Form{Value: h.PostForm}), nil
	}
	data, err := r.readKept(body)
	if err != nil {
		return nil, err
	}
	pairs, ok := appendPairs(nil, string(data))
	if !ok {
		return nil, r.refuse(http.StatusBadRequest, "request.form", tooManyPairs, nil)
	}
	return pairs, nil
}

func pairsOf(form *multipart.Form) (pairs []pair) {
	for _, key := range slices.Sorted(maps.Keys(form.Value)) {
		for _, text := range form.Value[key] {
			pairs = append(pairs, pair{key: key, text: text})
		}
	}
	for _, key := range slices.Sorted(maps.Keys(form.File)) {
		for _, file := range form.File[key] {
			pairs = append(pairs, pair{key: key, file: file})
		}
	}
	return pairs
}

func (r *reader) readMultipart(body io.Reader, boundary string) (*multipart.Form, error) {
	wire(r.req).Consume()
	if form := r.req.HTTP().MultipartForm; form != nil {
		return form, nil
	}
	if boundary == "" {
		return nil, r.refuse(http.StatusBadRequest, "request.form", "Content-Type has no boundary; for FormData, leave that header to the browser", nil)
	}
	form, err := multipart.NewReader(body, boundary).ReadForm(uploadMemory)
	if err != nil {
		// The parser may blame the line that a limit cut short. The limit repeats its error.
		if _, again := body.Read(nil); errors.As(again, new(*http.MaxBytesError)) {
			err = again
		}
		failure := handler.BodyError(err)
		if e, ok := errors.AsType[*handler.Error](failure); ok && e.Status == http.StatusBadRequest && !hasResponse(err) {
			e.Message = "the multipart form is malformed"
		}
		return nil, failure
	}
	if len(form.File) > 0 {
		atEnd(r.req, func() { _ = form.RemoveAll() })
	}
	return form, nil
}
