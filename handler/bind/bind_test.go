package bind_test

import (
	"context"
	"encoding/json"
	"errors"
	"io"
	"net/http"
	"net/http/httptest"
	"net/netip"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/shallot/shallot/handler"
	"github.com/shallot/shallot/handler/bind"
	"github.com/shallot/shallot/pipeline"
)

// request makes a POST, as JSON unless the header pairs say otherwise.
func request(target, body string, header ...string) *http.Request {
	req := httptest.NewRequest("POST", target, strings.NewReader(body))
	req.Header.Set("Content-Type", "application/json")
	for i := 0; i < len(header); i += 2 {
		req.Header.Set(header[i], header[i+1])
	}
	return req
}

func serve(h handler.Handler, req *http.Request) *httptest.ResponseRecorder {
	mux := http.NewServeMux()
	mux.Handle("/{id}", pipeline.ToHandler(h))
	res := httptest.NewRecorder()
	mux.ServeHTTP(res, req)
	return res
}

// send returns the input that the action got, which is nil if it didn't run.
func send[In any](req *http.Request, layers ...pipeline.MiddlewareInterface) (got *In, res *httptest.ResponseRecorder) {
	h := bind.Handler(func(_ context.Context, in *In) (string, error) { got = in; return "", nil })
	res = serve(pipeline.Chain(h, layers...), req)
	return got, res
}

func accepted[In any](t *testing.T, req *http.Request) In {
	t.Helper()
	got, res := send[In](req)
	require.NotNil(t, got, res.Body.String())
	return *got
}

// refused returns the message for each field, and the detail under "".
func refused[In any](t *testing.T, status int, req *http.Request) map[string]string {
	t.Helper()
	got, res := send[In](req)
	require.Nil(t, got, "the action ran")
	require.Equal(t, status, res.Code, res.Body.String())
	var problem struct {
		Detail string
		Errors []handler.FieldError
	}
	require.NoError(t, json.Unmarshal(res.Body.Bytes(), &problem))
	fields := map[string]string{}
	for _, f := range problem.Errors {
		fields[f.Field] = f.Message
	}
	if len(fields) == 0 {
		fields[""] = problem.Detail
	}
	return fields
}

type paging struct {
	Page int    `query:"page" default:"1" validate:"min=1"`
	Note string `json:"note"`
}

type everything struct {
	paging
	ID      uint8         `path:"id"`
	Tags    []string      `query:"tag" default:"new,used"`
	Since   *time.Time    `query:"since"`
	Wait    time.Duration `query:"wait"`
	Ratio   float64       `query:"ratio"`
	Deep    *bool         `query:"deep"`
	Peer    netip.Addr    `header:"x-peer"`
	Host    string        `header:"Host"`
	Session string        `cookie:"session"`
	Title   string        `json:"title" default:"untitled"`
	Count   int           `json:"count,string"`
	Bare    []int
}

func TestEverySourceFillsItsFields(t *testing.T) {
	got := accepted[everything](t, request(
		"/7?page=2&tag=a&tag=b+c&since=2020-01-02T00:00:00Z&wait=90s&ratio=0.5&deep=on",
		`{"title": "Emma", "count": "3", "note": "n", "bare": [1], "unknown": 1}`,
		"X-Peer", "10.0.0.1", "Cookie", "other=1; session=s1; session=s2"))
	assert.Equal(t, everything{
		paging: paging{Page: 2, Note: "n"}, ID: 7, Tags: []string{"a", "b c"}, Since: new(time.Date(2020, 1, 2, 0, 0, 0, 0, time.UTC)),
		Wait: 90 * time.Second, Ratio: 0.5, Deep: new(true), Peer: netip.MustParseAddr("10.0.0.1"), Host: "example.com",
		Session: "s1", Title: "Emma", Count: 3, Bare: []int{1},
	}, got)
}

func TestAbsentAndBlankValuesLeaveTheDefault(t *testing.T) {
	want := everything{paging: paging{Page: 1}, ID: 7, Tags: []string{"new", "used"}, Host: "example.com", Title: "untitled"}
	for _, body := range []string{"", "{}", "null", "\uFEFF{}"} {
		assert.Equal(t, want, accepted[everything](t, request("/7?page=&deep=", body)), body)
	}
}

func TestRequestsDoNotShareADefault(t *testing.T) {
	h := bind.Handler(func(_ context.Context, in *everything) (first string, _ error) {
		first, in.Tags[0] = in.Tags[0], "changed"
		return first, nil
	})
	for range 2 {
		assert.Equal(t, "new", serve(h, request("/7", "")).Body.String())
	}
}

type guarded struct {
	ID     int    `path:"id" json:"id"`
	Role   string `header:"X-Role" default:"guest"`
	User   string `cookie:"user"`
	Limit  int    `query:"limit"`
	Secret string `json:"-"`
	Title  string `json:"title"`
}

type selfDecoding guarded

func (s *selfDecoding) UnmarshalJSON(data []byte) error { return json.Unmarshal(data, (*guarded)(s)) }

func TestTheBodyCannotSetOtherSourcesFields(t *testing.T) {
	const body = `{"id": 9, "ID": 9, "role": "admin", "User": "root", "limit": 5, "Secret": "s", "title": "t"}`
	want := guarded{ID: 7, Role: "guest", Title: "t"}
	assert.Equal(t, want, accepted[guarded](t, request("/7", body)))
	assert.Equal(t, selfDecoding(want), accepted[selfDecoding](t, request("/7", body)))
	assert.Equal(t, want, accepted[guarded](t, request("/7", `{"id": "not a number", "title": "t"}`)))
}

func TestTheQueryWinsAFieldThatItSharesWithTheBody(t *testing.T) {
	type in struct {
		Q string `query:"q" json:"q"`
	}
	assert.Equal(t, "query", accepted[in](t, request("/7?q=query", `{"q": "body"}`)).Q)
	assert.Equal(t, "body", accepted[in](t, request("/7", `{"q": "body"}`)).Q)
}

func TestEveryUnreadableFieldIsNamed(t *testing.T) {
	assert.Equal(t, map[string]string{
		"id": "must be an integer from 0 to 255", "page": "must be given only once", "ratio": "must be a number",
		"since": "must be a time, such as 2006-01-02T15:04:05Z", "wait": "must be a duration, such as 1m30s",
		"deep": "must be true or false", "x-peer": "is not valid", "title": "must be a string", "Bare": "must be an array",
	}, refused[everything](t, 400, request(
		"/256?page=1&page=2&ratio=NaN&since=today&wait=1&deep=maybe", `{"title": 1, "count": "3", "bare": {}}`, "X-Peer", "home")))

	type nested struct {
		Author struct {
			Age int8 `json:"age"`
		} `json:"author"`
		Due time.Time `json:"due"`
	}
	assert.Equal(t, map[string]string{
		"author.age": "must be an integer from -128 to 127", "due": "must be a time, such as 2006-01-02T15:04:05Z",
	}, refused[nested](t, 400, request("/7", `{"due": "soon", "author": {"age": 300}}`)))
}

func TestMalformedInputIsABadRequest(t *testing.T) {
	for want, req := range map[string]*http.Request{
		"unexpected end of JSON":    request("/7", `{"title": `),
		"after top-level value":     request("/7", `{} {}`),
		"must be a JSON object":     request("/7", `[]`),
		"the body is not valid":     request("/7", `{"title": 1, "title": "t"}`),
		"query string is malformed": request("/7?page=%zz", ""),
	} {
		assert.Contains(t, refused[everything](t, 400, req)[""], want)
	}
}

func TestOnlyTypesThatAFieldTakesAreAccepted(t *testing.T) {
	for _, media := range []string{"Application/JSON; charset=UTF-8", "application/merge-patch+json"} {
		assert.Equal(t, "t", accepted[guarded](t, request("/7", `{"title": "t"}`, "Content-Type", media)).Title)
	}
	for _, media := range []string{"", "text/plain", "application/x-www-form-urlencoded", "application/"} {
		assert.Equal(t, "Content-Type must be application/json", refused[guarded](t, 415, request("/7", "{}", "Content-Type", media))[""])
	}
	assert.Contains(t, refused[guarded](t, 415, request("/7", "{\"title\": \"\xe9\"}", "Content-Type", "application/json; charset=latin1"))[""], "charset")
	assert.Contains(t, refused[guarded](t, 415, request("/7", "{}", "Content-Encoding", "gzip"))[""], "Content-Encoding")

	chunkedAndEmpty := request("/7", "", "Content-Type", "")
	chunkedAndEmpty.ContentLength = -1
	assert.Equal(t, 7, accepted[guarded](t, chunkedAndEmpty).ID)
}

func TestABodyIsBoundedOutsideAnApp(t *testing.T) {
	title := strings.Repeat("x", 1<<20)
	assert.Len(t, accepted[guarded](t, request("/7", `{"title": "`+title+`"}`)).Title, 1<<20)
	assert.Contains(t, refused[guarded](t, 413, request("/7", strings.Repeat(title, 11)))[""], "too large")
}

func TestAnInputWithoutBodyFieldsLeavesTheBodyAndQueryAlone(t *testing.T) {
	h := bind.Handler(func(ctx context.Context, _ *struct{}) (string, error) {
		req, _ := handler.FromContext(ctx)
		body, err := io.ReadAll(req.HTTP().Body)
		return string(body), err
	})
	assert.Equal(t, "raw", serve(h, request("/7?%zz", "raw", "Content-Type", "text/csv")).Body.String())
}

func TestARetryNeverRunsTheActionOnAnEmptyBody(t *testing.T) {
	retry := func(keep bool) (titles []string, err error) {
		h := bind.Handler(func(_ context.Context, in *guarded) (string, error) {
			titles = append(titles, in.Title)
			return "", nil
		})
		serve(pipeline.Chain(h, pipeline.MiddlewareFunc(func(req *handler.Request, next handler.Handler) (handler.Response, error) {
			if keep {
				_, _ = req.ReadBody(100)
			}
			_, _ = next.Handle(req)
			_, err = next.Handle(req)
			return handler.Empty(204), nil
		})), request("/7", `{"title": "t"}`))
		return titles, err
	}
	titles, err := retry(true)
	require.NoError(t, err)
	assert.Equal(t, []string{"t", "t"}, titles)
	titles, err = retry(false)
	require.ErrorContains(t, err, "ReadBody")
	assert.Equal(t, []string{"t"}, titles)
}

type order struct {
	paging
	Email string `json:"email" validate:"required,email"`
	Kind  string `header:"X-Kind" validate:"omitempty,oneof=gift plain"`
	Lines []struct {
		SKU string `json:"sku" validate:"len=3"`
	} `json:"lines" validate:"min=1,dive"`
}

func (o *order) Validate() error {
	switch o.Note {
	case "late":
		return errors.New("the shop is closed")
	case "again":
		return handler.NewError(409, "already ordered")
	}
	return nil
}

func TestEveryBrokenRuleIsNamedAsTheClientKnowsIt(t *testing.T) {
	assert.Equal(t, map[string]string{
		"page": "must be at least 1", "email": "must be an email address", "X-Kind": "must be one of: gift plain",
		"lines[1].sku": "must have exactly 3 characters",
	}, refused[order](t, 422, request("/7?page=0", `{"email": "x", "lines": [{"sku": "abc"}, {"sku": "a"}]}`, "X-Kind", "odd")))
	assert.Equal(t, map[string]string{"email": "is required", "lines": "must have at least 1 item"}, refused[order](t, 422, request("/7", "")))
	assert.Len(t, refused[order](t, 422, request("/7", `{"lines": [`+strings.Repeat("{},", 500)+`{}]}`)), 100)
}

func TestAnInputsOwnValidateRunsAfterTheRules(t *testing.T) {
	with := func(note string) *http.Request {
		return request("/7", `{"email": "a@example.com", "lines": [{"sku": "abc"}], "note": "`+note+`"}`)
	}
	assert.Equal(t, "fine", accepted[order](t, with("fine")).Note)
	assert.Equal(t, "the shop is closed", refused[order](t, 422, with("late"))[""])
	assert.Equal(t, "already ordered", refused[order](t, 409, with("again"))[""])
}

func returning[Out any](out Out, err error) handler.Handler {
	return bind.Handler(func(context.Context, *struct{}) (Out, error) { return out, err })
}

func TestStringsBecomeTextAndOtherValuesJSON(t *testing.T) {
	for _, c := range []struct {
		h           handler.Handler
		status      int
		media, body string
		value       bool
	}{
		{returning("hi", nil), 200, "text/plain; charset=utf-8", "hi", true},
		{returning([]int{1}, nil), 200, "application/json", "[1]", true},
		{returning[*order](nil, nil), 200, "application/json", "null", true},
		{returning(handler.HTML(201, "<p>"), nil), 201, "text/html; charset=utf-8", "<p>", false},
		{returning("hi", handler.NewError(404, "")), 404, "application/problem+json", `{"title":"Not Found","status":404}`, false},
	} {
		res := serve(pipeline.Chain(c.h, pipeline.After(func(_ *handler.Request, res handler.Response, err error) (handler.Response, error) {
			_, kept := res.Value()
			assert.Equal(t, c.value, kept, "an envelope can wrap %s", c.body)
			return res, err
		})), request("/7", ""))
		assert.Equal(t, []any{c.status, c.media, c.body}, []any{res.Code, res.Header().Get("Content-Type"), res.Body.String()})
	}
}

func BenchmarkJSONAction(b *testing.B) {
	type in struct {
		Email string `json:"email" validate:"required,max=100"`
		Count int    `json:"count" validate:"min=1"`
	}
	h := pipeline.ToHandler(bind.Handler(func(_ context.Context, in *in) (*in, error) { return in, nil }))
	req, res, body := request("/", ""), httptest.NewRecorder(), new(strings.Reader)
	req.Body, res.Body = io.NopCloser(body), nil
	b.ReportAllocs()
	for b.Loop() {
		body.Reset(`{"email": "a@example.com", "count": 2}`)
		req.ContentLength = body.Size()
		h.ServeHTTP(res, req)
	}
	require.Equal(b, 200, res.Code)
}
