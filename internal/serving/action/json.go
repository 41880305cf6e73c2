package action

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"reflect"
	"slices"
	"strconv"
	"strings"
	"time"
)

// jsonBody decodes JSON into an input. Where the input has fields that the body
// must not set, JSON goes into a stand-in struct that lacks them.
type jsonBody struct {
	fields  []field
	standIn reflect.Type // nil to decode into the input itself
	guarded [][]int      // only of an input that decodes itself
	raw     reflect.Type // the same keys, left undecoded
}

func newJSONBody(t reflect.Type, fields []field, guarded [][]int) *jsonBody {
	if len(fields) == 0 {
		return nil
	}
	var standIn, raw []reflect.StructField
	for i, f := range fields {
		name := "F" + strconv.Itoa(i)
		standIn = append(standIn, jsonField(name, f.typ, f.name+","+f.options))
		raw = append(raw, jsonField(name, reflect.TypeFor[json.RawMessage](), f.name+","))
	}
	j := &jsonBody{fields: fields, raw: reflect.StructOf(raw)}
	exposed := func(index []int) bool { return t.FieldByIndex(index).Tag.Get("json") != "-" }
	if reflect.PointerTo(t).Implements(reflect.TypeFor[json.Unmarshaler]()) {
		j.guarded = guarded
	} else if slices.ContainsFunc(guarded, exposed) {
		j.standIn = reflect.StructOf(standIn)
	}
	return j
}

func jsonField(name string, t reflect.Type, tag string) reflect.StructField {
	return reflect.StructField{Name: name, Type: t, Tag: reflect.StructTag("json:" + strconv.Quote(tag))}
}

func (j *jsonBody) decode(data []byte, in reflect.Value, bad *problems) (err error) {
	if data = bytes.TrimPrefix(data, []byte("\uFEFF")); len(data) == 0 {
		return nil
	}
	if j.standIn != nil {
		err = j.decodeStandIn(data, in)
	} else {
		err = j.decodeWhole(data, in)
	}
	if err != nil {
		return j.explain(data, err, bad)
	}
	return nil
}

func (j *jsonBody) decodeStandIn(data []byte, in reflect.Value) error {
	standIn := reflect.New(j.standIn)
	body := standIn.Elem()
	for i := range j.fields {
		if f := &j.fields[i]; f.fallback != nil {
			body.Field(i).Set(in.FieldByIndex(f.index))
		}
	}
	err := json.Unmarshal(data, standIn.Interface())
	for i := range j.fields {
		in.FieldByIndex(j.fields[i].index).Set(body.Field(i))
	}
	return err
}

// decodeWhole undoes what an input's own UnmarshalJSON does to guarded fields.
func (j *jsonBody) decodeWhole(data []byte, in reflect.Value) error {
	var kept []reflect.Value
	for _, index := range j.guarded {
		v := in.FieldByIndex(index)
		kept = append(kept, reflect.New(v.Type()).Elem())
		kept[len(kept)-1].Set(v)
		v.SetZero()
	}
	err := json.Unmarshal(data, in.Addr().Interface())
	for i, index := range j.guarded {
		in.FieldByIndex(index).Set(kept[i])
	}
	return err
}

// explain decodes each field by itself, since encoding/json reports only the
// first that fails, and doesn't name one whose type has its own decoder.
func (j *jsonBody) explain(data []byte, cause error, bad *problems) error {
	raw := reflect.New(j.raw)
	if err := json.Unmarshal(data, raw.Interface()); err != nil {
		if syntax, ok := errors.AsType[*json.SyntaxError](err); ok {
			return badRequest(fmt.Sprintf("the body is not valid JSON: %v at byte %d", syntax, syntax.Offset), err)
		}
		return badRequest("the body must be a JSON object", err)
	}
	for i, f := range j.fields {
		value := raw.Elem().Field(i).Bytes()
		if value == nil {
			continue
		}
		alone := reflect.New(reflect.StructOf([]reflect.StructField{jsonField("V", f.typ, "v,"+f.options)}))
		err := json.Unmarshal(slices.Concat([]byte(`{"v":`), value, []byte("}")), alone.Interface())
		if mismatch, ok := errors.AsType[*json.UnmarshalTypeError](err); ok {
			bad.add(f.name+strings.TrimPrefix(mismatch.Field, "v"), mismatchProblem(mismatch))
		} else if err != nil && indirect(f.typ) == reflect.TypeFor[time.Time]() {
			bad.add(f.name, wanted(f.typ))
		} else if err != nil {
			bad.add(f.name, notValid)
		}
	}
	if *bad == nil {
		return badRequest("the body "+notValid, cause)
	}
	return nil
}

func mismatchProblem(e *json.UnmarshalTypeError) string {
	number, isNumber := strings.CutPrefix(e.Value, "number ")
	if zero := reflect.Zero(e.Type); isNumber && strings.Trim(number, "-0123456789") == "" && (zero.CanInt() || zero.CanUint()) {
		return integerProblem(e.Type, strconv.ErrRange)
	}
	return wanted(e.Type)
}
