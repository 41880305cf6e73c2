package action

import (
	"bytes"
	"context"
	"errors"
	"io"
	"io/fs"
	"mime"
	"mime/multipart"
	"net/http"
	"net/url"
	"os"
	"reflect"
	"slices"
	"strings"

	"github.com/shallot/shallot/handler"
	"github.com/shallot/shallot/internal/serving/exchange"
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

func (b *binder) fillBody(req *handler.Request, in reflect.Value, bad *problems) error {
	h := req.HTTP()
	if h.Body == nil || h.Body == http.NoBody {
		return nil
	}
	x := (*exchange.Request)(req).Exchange()
	body := h.Body
	if x.Route().Foreign {
		body = http.MaxBytesReader(nil, body, standaloneLimit)
	}
	media, boundary, refusal := mediaType(h.Header)
	switch {
	case media == jsonType && b.json != nil:
		data, err := readAll(body, h.ContentLength)
		if err != nil {
			return err
		}
		return b.json.decode(data, in, bad)
	case media == formType && b.form != nil:
		values, err := readForm(h, body)
		if err == nil {
			b.fillForm(&multipart.Form{Value: values}, in, bad)
		}
		return err
	case media == multipartType && b.form != nil:
		form, err := readMultipart(x, h, body, boundary)
		if err == nil {
			b.fillForm(form, in, bad)
		}
		return err
	}
	// A body of unknown length may turn out to be none.
	if h.ContentLength <= 0 {
		if _, err := io.ReadFull(body, make([]byte, 1)); errors.Is(err, io.EOF) {
			return nil
		}
	}
	if refusal == "" {
		refusal = "Content-Type must be " + b.accepted()
	}
	return handler.NewError(http.StatusUnsupportedMediaType, refusal)
}

// mediaType returns "" for a body that can't be read, perhaps with the reason.
func mediaType(header http.Header) (media, boundary, refusal string) {
	if coding := header["Content-Encoding"]; len(coding) > 0 && coding[0] != "" && !strings.EqualFold(coding[0], "identity") {
		return "", "", "the body must have no Content-Encoding"
	}
	values := header["Content-Type"]
	if len(values) == 0 {
		return "", "", ""
	}
	if values[0] == jsonType || values[0] == jsonType+"; charset=utf-8" {
		return jsonType, "", ""
	}
	media, params, err := mime.ParseMediaType(values[0])
	if err != nil {
		return "", "", ""
	}
	if !slices.Contains([]string{"", "utf-8", "utf8", "us-ascii"}, strings.ToLower(params["charset"])) {
		return "", "", "the body's charset must be utf-8"
	}
	if strings.HasPrefix(media, "application/") && strings.HasSuffix(media, "+json") {
		media = jsonType
	}
	return media, params["boundary"], ""
}

func (b *binder) accepted() string {
	var types []string
	if b.json != nil {
		types = append(types, jsonType)
	}
	if b.form != nil {
		types = append(types, formType, multipartType)
	}
	return strings.Join(types, " or ")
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
			return nil, readError("the body can't be read", err)
		case len(data) == 0 && length > 0:
			return nil, errConsumed
		default:
			return data, nil
		}
	}
}

// readError blames the client, unless err is the server's or has its own status.
func readError(message string, err error) error {
	_, tooLarge := errors.AsType[*http.MaxBytesError](err)
	_, public := errors.AsType[*handler.Error](err)
	_, disk := errors.AsType[*fs.PathError](err)
	switch {
	case tooLarge || public || disk || errors.Is(err, context.Canceled) || errors.Is(err, http.ErrBodyReadAfterClose):
		return err
	case errors.Is(err, multipart.ErrMessageTooLarge):
		return &handler.Error{Status: http.StatusRequestEntityTooLarge, Message: "the form is too large", Err: err}
	case errors.Is(err, os.ErrDeadlineExceeded):
		return &handler.Error{Status: http.StatusRequestTimeout, Message: "the body took too long to arrive", Err: err}
	}
	return badRequest(message, err)
}

func readForm(h *http.Request, body io.Reader) (url.Values, error) {
	if len(h.PostForm) > 0 { // a net/http middleware has parsed it
		return h.PostForm, nil
	}
	data, err := readAll(body, h.ContentLength)
	if err != nil {
		return nil, err
	}
	values, err := url.ParseQuery(exchange.Own(data))
	if err != nil {
		return nil, badRequest("the form is malformed: "+err.Error(), err)
	}
	return values, nil
}

func readMultipart(x *exchange.Exchange, h *http.Request, body io.Reader, boundary string) (*multipart.Form, error) {
	if h.MultipartForm != nil {
		return h.MultipartForm, nil
	}
	if boundary == "" {
		return nil, badRequest("Content-Type has no boundary", nil)
	}
	form, err := multipart.NewReader(body, boundary).ReadForm(uploadMemory)
	if err != nil {
		// The parser may blame the line that a limit cut short. The limit repeats its error.
		if _, again := body.Read(nil); errors.As(again, new(*http.MaxBytesError)) {
			err = again
		}
		return nil, readError("the multipart form is malformed", err)
	}
	if len(form.File) > 0 {
		x.Defer(func() { _ = form.RemoveAll() })
	}
	return form, nil
}

func (b *binder) fillForm(form *multipart.Form, in reflect.Value, bad *problems) {
	for i := range b.form {
		f := &b.form[i]
		v, texts, files := in.FieldByIndex(f.index), form.Value[f.name], form.File[f.name]
		switch {
		case f.set != nil && len(files) > 0:
			bad.add(f.name, "must not be a file")
		case f.set != nil && len(texts) > 0:
			bad.add(f.name, f.set(v, texts))
		case len(texts) > 0 && texts[0] != "": // a file input left blank arrives as empty text
			bad.add(f.name, "must be a file")
		case len(files) == 0:
		case v.Kind() == reflect.Slice:
			v.Set(reflect.ValueOf(files))
		case len(files) > 1:
			bad.add(f.name, givenTwice)
		default:
			v.Set(reflect.ValueOf(files[0]))
		}
	}
}
