package action

import (
	"bytes"
	"errors"
	"io"
	"net/http"
	"reflect"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/shallot/shallot/handler"
)

const (
	jsonType      = "application/json"
	formType      = "application/x-www-form-urlencoded"
	multipartType = "multipart/form-data"

	// standaloneLimit bounds a body where no App has done so.
	standaloneLimit = 10 << 20
	// uploadMemory is how much of a form's files stays out of temporary files.
	uploadMemory = 1 << 20
	// trustedLength is how much is allocated on the word of Content-Length.
	trustedLength = 32 << 10
)

var errConsumed = errors.New("the request body was consumed before the action: a layer that reads it, or calls next twice, must use Request.ReadBody")

func (b *binder) readBody(r *reader, in reflect.Value) error {
	h := r.req.HTTP()
	if h.Body == nil || h.Body == http.NoBody {
		return nil
	}
	body := h.Body
	if routeOf(r.req).Foreign {
		body = http.MaxBytesReader(nil, body, standaloneLimit)
	}
	media := mediaOf(h.Header)
	switch {
	case media.encoded:
	case media.name == jsonType && (b.json != nil || b.whole != nil):
		data, err := r.readKept(body)
		if err != nil {
			return err
		}
		if media.otherCharset && !isASCII(data) {
			return r.refuse(http.StatusUnsupportedMediaType, "request.charset", "", nil)
		}
		return b.decodeJSON(r, in, data)
	case (media.name == formType || media.name == multipartType) && b.form != nil:
		return b.readForm(r, in, body, media)
	}
	// A body of unknown length may turn out to be none.
	if h.ContentLength <= 0 {
		if _, err := io.ReadFull(body, make([]byte, 1)); errors.Is(err, io.EOF) {
			return nil
		}
	}
	if media.encoded {
		return r.refuse(http.StatusUnsupportedMediaType, "request.encoding", "", nil)
	}
	return r.refuse(http.StatusUnsupportedMediaType, "request.media", b.accepted(), nil)
}

// media is what a request's headers say of its body.
type media struct {
	name, boundary string
	otherCharset   bool // than UTF-8
	encoded        bool
}

// mediaOf passes over a parameter that is malformed, as in "application/json; utf-8".
func mediaOf(header http.Header) (m media) {
	if coding := header["Content-Encoding"]; len(coding) > 0 {
		// Some clients take this header for the charset's.
		m.encoded = !slices.Contains([]string{"", "identity", "utf-8", "utf8"}, strings.ToLower(coding[0]))
	}
	values := header["Content-Type"]
	if len(values) == 0 {
		return m
	}
	name, params, _ := strings.Cut(values[0], ";")
	name, _, _ = strings.Cut(name, ",") // a header that was set twice
	if m.name = strings.ToLower(strings.TrimSpace(name)); strings.HasPrefix(m.name, "application/") && strings.HasSuffix(m.name, "+json") {
		m.name = jsonType
	}
	for param := range strings.SplitSeq(params, ";") {
		key, value, _ := strings.Cut(param, "=")
		switch key, value = strings.TrimSpace(key), strings.Trim(value, "\" \t"); {
		case strings.EqualFold(key, "boundary"):
			m.boundary = value
		case strings.EqualFold(key, "charset"):
			value, _, _ = strings.Cut(value, ",")
			m.otherCharset = !slices.ContainsFunc([]string{"", "utf-8", "utf8", "us-ascii"}, func(name string) bool { return strings.EqualFold(name, value) })
		}
	}
	return m
}

// isASCII reports whether text means the same in every common charset. UTF-16
// has zero bytes, and ISO-2022 has escapes.
func isASCII[T string | []byte](text T) bool {
	for i := range len(text) {
		if c := text[i]; c >= utf8.RuneSelf || c == 0 || c == 0x1b {
			return false
		}
	}
	return true
}

func (b *binder) accepted() string {
	var types []string
	if b.json != nil || b.whole != nil {
		types = append(types, jsonType)
	}
	if b.form != nil {
		types = append(types, formType, multipartType)
	}
	return strings.Join(types, " or ")
}

// readKept reads the body, and leaves its bytes for the action's ReadBody.
func (r *reader) readKept(body io.Reader) ([]byte, error) {
	consumed := wire(r.req).Consume()
	data, err := readAll(body, r.req.HTTP().ContentLength)
	if err != nil {
		return nil, err
	}
	if consumed.Keep(data); len(data) == 0 {
		if _, err := r.req.ReadBody(0); err != nil { // an earlier call of next has had it
			return nil, errConsumed
		}
	}
	return data, nil
}

// readAll doesn't pool its buffer, since an UnmarshalJSON method sees it.
func readAll(body io.Reader, length int64) ([]byte, error) {
	size := int64(bytes.MinRead)
	if length > 0 {
		size = min(length, trustedLength) + 1 // with room to learn of the end
	}
	data := make([]byte, 0, size)
	for {
		n, err := body.Read(data[len(data):cap(data)])
		data = data[:len(data)+n]
		switch {
		case err == nil && len(data) == cap(data):
			data = slices.Grow(data, len(data))
		case err == nil:
		case !errors.Is(err, io.EOF):
			return nil, handler.BodyError(err)
		default:
			return data, nil
		}
	}
}
