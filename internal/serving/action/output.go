package action

import (
	"encoding"
	"fmt"
	"io"
	"net/http"
	"reflect"
	"slices"
	"strconv"
	"strings"
	"sync"
	"time"

	"github.com/shallot/shallot/handler"
	"github.com/shallot/shallot/internal/fields"
	"github.com/shallot/shallot/internal/signature"
)

// output makes responses of one type of result.
type output struct {
	form
	// byType is set for an interface, whose form is known only from each result.
	byType *sync.Map
	input  reflect.Type
}

// form is how the results of one type are sent.
type form struct {
	headers []fields.Member
	stream  bool
}

func (o *output) formOf(t reflect.Type) form {
	return form{fields.Headers(t, o.input), fields.IsStream(t)}
}

func (e *examined) examineOutput() error {
	e.output, e.Status = &output{input: e.Input()}, http.StatusOK
	switch t := e.Output; {
	case t == nil:
		e.Status = http.StatusNoContent
	case fields.Indirect(t) == reflect.TypeFor[handler.Response]():
		e.Raw = true
	default:
		e.output.form = e.output.formOf(t)
		if e.Headers = e.output.headers; t.Kind() == reflect.Interface {
			e.output.byType = new(sync.Map)
		}
	}
	text, given := e.In.Meta.Lookup("status")
	if !given {
		return nil
	}
	status, _ := strconv.Atoi(text)
	if err := signature.CheckStatus(status); err != nil {
		return fmt.Errorf("bind.Meta has status:%q: %w", text, err)
	}
	e.Status = status
	return nil
}

func (o *output) respond(req *handler.Request, status int, out any) (handler.Response, error) {
	if res, ok := out.(handler.Response); ok {
		return res, nil
	}
	if res, ok := out.(*handler.Response); ok && res != nil {
		return *res, nil
	}
	f := o.form
	if o.byType != nil && out != nil {
		found, ok := o.byType.Load(reflect.TypeOf(out))
		if !ok {
			found, _ = o.byType.LoadOrStore(reflect.TypeOf(out), o.formOf(reflect.TypeOf(out)))
		}
		f = found.(form)
	}
	res, hasBody := handler.Empty(status), signature.HasBody(status)
	if f.stream || o.stream {
		if body := bodyOf(req, out); body != nil && hasBody {
			res = handler.Reader(status, "application/octet-stream", body)
		}
	} else if hasBody {
		res = handler.Value(status, out)
	}
	if f.headers == nil {
		return res, nil
	}
	return withHeaders(res, f.headers, reflect.Indirect(reflect.ValueOf(out)))
}

// bodyOf returns nil for a reader that is nil, or embeds one that is. It closes any other when the
// request ends, whether or not it was sent.
func bodyOf(req *handler.Request, out any) io.Reader {
	v := reflect.Indirect(reflect.ValueOf(out))
	if !v.IsValid() || slices.ContainsFunc(fields.Of(v.Type()), func(f *fields.Field) bool {
		return f.Anonymous && f.Type.Implements(reflect.TypeFor[io.Reader]()) && v.Field(f.Index[0]).IsZero()
	}) {
		return nil
	}
	if closer, ok := out.(io.Closer); ok {
		atEnd(req, func() { _ = closer.Close() })
	}
	return struct{ io.Reader }{out.(io.Reader)}
}

func withHeaders(res handler.Response, headers []fields.Member, out reflect.Value) (handler.Response, error) {
	for i := 0; i < len(headers) && out.IsValid(); i++ {
		f := &headers[i]
		v, err := out.FieldByIndexErr(f.Index)
		if err != nil || v.IsZero() && f.HasOption(fields.Header, "omitempty") {
			continue // err is for a nil embedded pointer
		}
		texts, err := headerTexts(v, f.Layout)
		if err != nil {
			return handler.Response{}, fmt.Errorf("write the header %s: %w", f.Key, err)
		}
		if len(texts) > 1 && f.HasOption(fields.Header, "comma") {
			texts = []string{strings.Join(texts, ", ")}
		}
		if len(texts) > 0 && strings.EqualFold(f.Key, "Content-Type") {
			res = res.WithoutHeader(f.Key)
		}
		for _, text := range texts {
			res = res.WithAddedHeader(f.Key, text)
		}
	}
	return res, nil
}

// headerTexts returns v's lines. What is nil or empty has none.
func headerTexts(v reflect.Value, layout string) (texts []string, err error) {
	items := []reflect.Value{v}
	if !fields.IsHeaderValue(v.Type()) {
		items = items[:0]
		for i := range v.Len() {
			items = append(items, v.Index(i))
		}
	}
	for _, item := range items {
		if item = reflect.Indirect(item); !item.IsValid() || item.Kind() == reflect.Struct && item.IsZero() {
			continue
		}
		text, err := headerText(fields.Copy(item), layout)
		if err != nil {
			return nil, err
		}
		if text != "" {
			texts = append(texts, text)
		}
	}
	return texts, nil
}

func headerText(v reflect.Value, layout string) (string, error) {
	switch value := v.Addr().Interface().(type) {
	case *time.Time:
		if layout == "" {
			return value.UTC().Format(http.TimeFormat), nil
		}
		return fields.FormatTime(*value, layout), nil
	case *time.Duration: // in whole seconds, as Retry-After and Age have it
		return strconv.FormatInt(int64((*value+time.Second-1)/time.Second), 10), nil
	case *http.Cookie:
		return value.String(), value.Valid()
	case *[]byte:
		return string(*value), nil
	case encoding.TextMarshaler:
		text, err := value.MarshalText()
		return string(text), err
	case fmt.Stringer:
		return value.String(), nil
	}
	if v.CanFloat() {
		return strconv.FormatFloat(v.Float(), 'f', -1, v.Type().Bits()), nil
	}
	return fmt.Sprint(v), nil
}
