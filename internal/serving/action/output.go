package action

import (
	"encoding"
	"fmt"
	"net/http"
	"reflect"
	"slices"
	"strconv"
	"strings"
	"sync"
	"time"

	"github.com/shallot/shallot/handler"
	"github.com/shallot/shallot/internal/fields"
	"github.com/shallot/shallot/internal/pattern"
	"github.com/shallot/shallot/internal/signature"
)

// output makes responses of one type of result.
type output struct {
	headers []signature.Field
	// byType is set for an interface, whose headers are known only from each result.
	byType *sync.Map
	input  reflect.Type
}

func (e *examined) examineOutput() error {
	e.output, e.Status = &output{input: e.Input()}, http.StatusOK
	switch t := e.Output; {
	case t == nil:
		e.Status = http.StatusNoContent
	case fields.Indirect(t) == reflect.TypeFor[handler.Response]():
		e.Raw = true
	case t.Kind() == reflect.Interface:
		e.output.byType = new(sync.Map)
	default:
		e.Headers = e.output.headersOf(t)
		e.output.headers = e.Headers
		e.Warnings = append(e.Warnings, lintOutput(t, e.Input())...)
	}
	text, given := e.Meta.Lookup("status")
	if !given {
		return nil
	}
	status, _ := strconv.Atoi(text)
	if err := signature.CheckStatus(status); err != nil {
		return fmt.Errorf("bind.Meta has status:%q: %w", text, err)
	}
	if e.Status = status; e.Raw {
		e.Warnings = append(e.Warnings, "the status of bind.Meta has no effect, as the action returns a handler.Response: give that the status")
	}
	return nil
}

// headersOf returns the fields of t that become headers. Those of the action's
// own input don't: returning it must not send a client's credentials back.
func (o *output) headersOf(t reflect.Type) (headers []signature.Field) {
	if t = fields.Indirect(t); t.Kind() != reflect.Struct {
		return nil
	}
	for _, sf := range reflect.VisibleFields(t) {
		if isWithin(t, sf.Index, o.input) {
			continue
		}
		name, options, _ := strings.Cut(sf.Tag.Get("header"), ",")
		if sf.IsExported() && sf.Tag.Get("json") == "-" && name != "-" && headerProblem(name, sf.Type) == "" {
			layout, _ := fields.Layout(sf.Tag) // lintOutput reports it.
			comma := slices.Contains(strings.Split(options, ","), "comma")
			headers = append(headers, signature.Field{StructField: sf, Source: signature.Header, Key: name, Layout: layout, Comma: comma})
		}
	}
	return headers
}

// isWithin reports whether the way from t to the field at index leads through a struct of type outer.
func isWithin(t reflect.Type, index []int, outer reflect.Type) bool {
	for _, i := range index {
		if t == outer {
			return true
		}
		t = fields.Indirect(t.Field(i).Type)
	}
	return false
}

// headerProblem says why a field of type t can't become the named header, or "".
func headerProblem(name string, t reflect.Type) string {
	switch canonical := http.CanonicalHeaderKey(name); {
	case !pattern.IsToken(name):
		return fmt.Sprintf("%q is not a header's name", name)
	case canonical == "Content-Length" || canonical == "Transfer-Encoding":
		return "the server sets " + canonical
	case !isHeaderValue(t) && (t.Kind() != reflect.Slice || !isHeaderValue(t.Elem())):
		return fmt.Sprintf("a %s can't be written as a header", t)
	}
	return ""
}

func isHeaderValue(t reflect.Type) bool {
	t = fields.Indirect(t)
	zero, methods := reflect.Zero(t), reflect.PointerTo(t)
	return t.Kind() == reflect.String || t.Kind() == reflect.Bool || zero.CanInt() || zero.CanUint() || zero.CanFloat() || t == reflect.TypeFor[[]byte]() ||
		methods.Implements(reflect.TypeFor[encoding.TextMarshaler]()) || methods.Implements(reflect.TypeFor[fmt.Stringer]())
}

func (o *output) respond(status int, out any) (handler.Response, error) {
	if res, ok := out.(handler.Response); ok {
		return res, nil
	}
	if res, ok := out.(*handler.Response); ok && res != nil {
		return *res, nil
	}
	res := handler.Empty(status)
	if status != http.StatusNoContent && status != http.StatusResetContent && status != http.StatusNotModified {
		res = handler.Value(status, out)
	}
	headers := o.headers
	if o.byType != nil && out != nil {
		found, ok := o.byType.Load(reflect.TypeOf(out))
		if !ok {
			found, _ = o.byType.LoadOrStore(reflect.TypeOf(out), o.headersOf(reflect.TypeOf(out)))
		}
		headers = found.([]signature.Field)
	}
	if headers == nil {
		return res, nil
	}
	return withHeaders(res, headers, reflect.Indirect(reflect.ValueOf(out)))
}

func withHeaders(res handler.Response, headers []signature.Field, out reflect.Value) (handler.Response, error) {
	for i := 0; i < len(headers) && out.IsValid(); i++ {
		f := &headers[i]
		v, err := out.FieldByIndexErr(f.Index)
		if err != nil || v.IsZero() && strings.Contains(f.Tag.Get("header"), ",omitempty") {
			continue // err is for a nil embedded pointer
		}
		texts, err := headerTexts(v, f.Layout)
		if err != nil {
			return handler.Response{}, fmt.Errorf("write the header %s: %w", f.Key, err)
		}
		if f.Comma && len(texts) > 1 {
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
	if !isHeaderValue(v.Type()) {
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
