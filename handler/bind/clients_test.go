package bind_test

import (
	"context"
	"encoding/json"
	"fmt"
	"io"
	"mime/multipart"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/shallot/shallot/handler"
	"github.com/shallot/shallot/handler/bind"
	"github.com/shallot/shallot/pipeline"
)

type item struct {
	SKU  string `json:"sku"`
	Q    int    `json:"q" default:"1"`
	Next *item  `json:"next"`
}

type search struct {
	Q      string            `query:"q" form:"q"`
	IDs    []int             `query:"ids" form:"ids"`
	Names  []string          `query:"names" form:"names"`
	Tags   []string          `query:"tags,comma" form:"tags,comma"`
	Labels map[string]string `query:"labels" form:"labels"`
	Loose  map[string]any    `query:"loose" form:"loose"`
	Items  []item            `query:"items" form:"items"`
	OK     bool              `query:"ok" form:"ok"`
	Filter *struct {
		Status []string `query:"status"`
		Age    struct{ Min int }
	} `query:"filter" form:"filter"`
}

func TestQueriesAndFormsAreReadAsClientsMeanThem(t *testing.T) {
	for want, spellings := range map[string][]string{
		`{"IDs":[1,2]}`: {
			"ids=1&ids=2", "ids[]=1&ids[]=2", "ids%5B%5D=1&ids%5B%5D=2", "ids[0]=1&ids[1]=2", "ids[7]=2&ids[3]=1", "ids=1,2", "ids=1%2C+2,", "ids=&ids[]=1,2",
		},
		`{"Names":["a,b"]}`:                   {"names=a,b", "names[]=a%2Cb"},
		`{"Tags":["a","b","c"]}`:              {"tags=a,b&tags=c"},
		`{"Labels":{"a.b":"1","123456":"2"}}`: {"labels[a.b]=1&labels[123456]=2"},
		`{"Filter":{"Status":["open"],"Age":{"Min":3}}}`: {
			"filter[status]=open&filter[age][min]=3", "filter[status][]=open&filter[Age][Min]=3&filter[other]=1", "filter.status=open&filter.age.min=3",
		},
		`{"Items":[{"sku":"a","q":1,"next":null},{"sku":"b","q":0,"next":null}]}`: {
			"items[0][sku]=a&items[1][sku]=b&items[1][q]=0", "items[1].sku=b&items[0].sku=a&items[1].q=0",
		},
		`{"Loose":{"a":"1","b":["2","3"],"c":{"d":"4"}}}`: {"loose[a]=1&loose[b][]=2&loose[b][]=3&loose[c][d]=4"},
		`{"OK":true}`:  {"ok=0&ok=1", "ok=true&ok=false", "ok=&ok=on", "ok=Yes"},
		`{"Q":"a;b"}`:  {"q=a;b", "q=a%3Bb&utm=a;b&%zz=%&&"},
		`{"Q":"=1+1"}`: {"q==1%2B1&q2=x&q.x=y"},
	} {
		var expected search
		require.NoError(t, json.Unmarshal([]byte(want), &expected))
		for _, text := range spellings {
			assert.Equal(t, expected, accepted[search](t, request("/7?"+text, "")), text)
			assert.Equal(t, expected, accepted[search](t, urlEncoded("/7", text)), text)
		}
	}
	assert.Equal(t, search{Q: "100%", OK: true}, accepted[search](t, request("/7?q=100%&ok", "")))
}

func TestWhatAQueryCannotMeanIsRefusedWithTheCause(t *testing.T) {
	for query, want := range map[string]string{
		"ids[999999999]=1":                        "ids must have indexes from 0 to 9999, written ids[0]",
		"loose[a][999999999]=1":                   "loose[a] must have indexes from 0 to 9999, written loose[a][0]",
		"items[][q]=1":                            "items must have indexes from 0 to 9999, written items[0]",
		"loose" + strings.Repeat("[a]", 5000):     "loose must have at most 8 levels of brackets",
		"items.0" + strings.Repeat(".next", 5000): "items[0]" + strings.Repeat(".next", 8) + " must have at most 8 levels of brackets",
		"ids[0=1":                   "ids has a bracket out of place",
		"ids=1,x":                   "ids must be an integer",
		"items[2][q]=x":             "items[2].q must be an integer",
		"q[a]=1":                    "q must be a string",
		"labels=%7B%22a%22:1%7D":    "labels must be an object, written labels[key]=value",
		"ok=0&ok=maybe":             "ok must be true or false",
		strings.Repeat("x&", 10001): " the query string is malformed: it has more than 10000 parameters",
	} {
		got := refused[search](t, 400, request("/7?"+query, ""))
		require.Len(t, got, 1)
		for field, message := range got {
			assert.Equal(t, want, field+" "+message)
		}
	}
}

func TestAFieldWhoseNameHasBracketsKeepsItsKeys(t *testing.T) {
	type in struct {
		Filter string `query:"filter"`
		Status string `query:"filter[status]"`
		Plain  []int  `query:"ids"`
		PHP    []int  `query:"ids[]"`
	}
	assert.Equal(t, in{"a", "b", []int{1}, []int{2}}, accepted[in](t, request("/7?filter=a&filter[status]=b&ids=1&ids[]=2", "")))
}

func TestUploadsComeInEachSpellingOfAList(t *testing.T) {
	type in struct {
		Files []*multipart.FileHeader `form:"files"`
		Docs  []struct {
			Title string                `form:"title"`
			File  *multipart.FileHeader `form:"file"`
		} `form:"docs"`
	}
	got := accepted[in](t, multipartForm(t, "files[]@", "1", "files[]@", "22", "docs[0][title]", "t", "docs[0][file]@", "333"))
	assert.Equal(t, []any{int64(2), "t", int64(3)}, []any{got.Files[1].Size, got.Docs[0].Title, got.Docs[0].File.Size})
}

func TestDefaultsHoldAtAnyDepthOfJSON(t *testing.T) {
	type in struct {
		One   item
		Some  *item
		None  *item
		List  []item
		Named map[string]*item
	}
	got := accepted[in](t, request("/7", `{"some": {}, "list": [{"next": {}}, {"q": 0}], "named": {"a": {"sku": "a"}}}`))
	assert.Equal(t, in{One: item{Q: 1}, Some: &item{Q: 1}, List: []item{{Q: 1, Next: &item{Q: 1}}, {}}, Named: map[string]*item{"a": {SKU: "a", Q: 1}}}, got)

	type bad struct {
		N int `default:"one"`
	}
	assert.ErrorContains(t, checkField[[]bad](""), `input.F.N: the default "one" must be an integer`)
}

func TestABadValueInJSONIsNamedByItsWholePath(t *testing.T) {
	type in struct {
		Items []item               `json:"items"`
		Due   map[string]time.Time `json:"due"`
	}
	assert.Equal(t, map[string]string{
		"items[2].q": "must be an integer", "items[3].next": "must be an object", "due[a]": "must be a time, such as 2006-01-02T15:04:05Z",
	}, refused[in](t, 400, request("/7", `{"items": [{}, {}, {"q": "x"}, {"next": []}], "due": {"a": 1}}`)))
}

func TestTimesComeFromDateInputsAndByLayout(t *testing.T) {
	type in struct {
		Since time.Time   `query:"since"`
		Day   *time.Time  `json:"day"`
		Blank *time.Time  `json:"blank"`
		Local []time.Time `json:"local" layout:"02/01/2006"`
		Unix  time.Time   `json:"unix" query:"unix" layout:"unix"`
	}
	day := time.Date(2025, 3, 9, 0, 0, 0, 0, time.UTC)
	got := accepted[in](t, request("/7?since=2025-03-09T08:00:00+08:00", `{"day": "2025-03-09", "blank": "", "local": ["09/03/2025"], "unix": 1741478400}`))
	assert.True(t, day.Equal(got.Since), got.Since)
	assert.Equal(t, in{Since: got.Since, Day: &day, Local: []time.Time{day}, Unix: day}, got)
	assert.Equal(t, map[string]string{"local[0]": "must be a time, such as 02/01/2006"}, refused[in](t, 400, request("/7", `{"local": ["2025-03-09"]}`)))
}

func TestLongNumbersInsideAnyKeepTheirDigits(t *testing.T) {
	type in struct {
		Data map[string]any `json:"data"`
		N    any            `json:"n" validate:"omitempty,max=100"`
	}
	got := accepted[in](t, request("/7", `{"data": {"id": 7311111111111111117, "list": [1, 9007199254740992, 0.10000000000000001, 0.1234567890123456789012]}}`))
	assert.Equal(t, map[string]any{
		"id": json.Number("7311111111111111117"), "list": []any{1.0, 9007199254740992.0, 0.1, json.Number("0.1234567890123456789012")},
	}, got.Data)
	assert.Contains(t, refused[in](t, 422, request("/7", `{"n": 7311111111111111117}`)), "n")
}

func TestACharsetMattersOnlyIfTheBytesNeedIt(t *testing.T) {
	for _, media := range []string{"application/json; utf-8", "application/json;", "application/json; charset=gbk", "application/json, application/json"} {
		assert.Equal(t, "t", accepted[guarded](t, request("/7", `{"title": "t"}`, "Content-Type", media)).Title, media)
	}
	assert.Equal(t, "é", accepted[guarded](t, request("/7", `{"title": "é"}`, "Content-Type", "application/json; utf-8")).Title)
	const latin = "application/x-www-form-urlencoded; charset=ISO-8859-1"
	assert.Equal(t, "t", accepted[upload](t, request("/7", "title=t", "Content-Type", latin)).Title)
	assert.Contains(t, refused[upload](t, 415, request("/7", "title=%E9", "Content-Type", latin))[""], "charset")
}

func TestWhatIsNoFormUnderTheFormsTypeIsRefused(t *testing.T) {
	for _, body := range []string{`{"title": "a=b&title=c"}`, ` [1, 2]`, "[object Object]", "--b\r\nContent-Disposition: form-data; name=\"title\"\r\n\r\nt"} {
		assert.Contains(t, refused[upload](t, 415, urlEncoded("/7", body))[""], "send JSON as application/json", body)
	}
}

func TestAnInputThatIsReturnedSendsNoHeadersBack(t *testing.T) {
	type in struct {
		Token string `header:"Authorization" json:"-"`
	}
	type out struct{ *in }
	for _, h := range []handler.Handler{
		bind.Handler(func(_ context.Context, in *in) (*in, error) { return in, nil }),
		bind.Handler(func(_ context.Context, in *in) (any, error) { return out{in}, nil }),
	} {
		res := serve(h, request("/7", "", "Authorization", "secret"))
		assert.Equal(t, "{}", res.Body.String()+res.Header().Get("Authorization"))
	}
}

func TestARetryNeverTakesAChunkedBodyForAnEmptyOne(t *testing.T) {
	chunked := request("/7", `{"title": "t"}`)
	chunked.ContentLength = -1
	got, _ := send[guarded](chunked, pipeline.MiddlewareFunc(func(req *handler.Request, next handler.Handler) (handler.Response, error) {
		res, _ := next.Handle(req)
		_, err := next.Handle(req)
		assert.ErrorContains(t, err, "ReadBody")
		return res, nil
	}))
	assert.Equal(t, "t", got.Title)
}

func TestReadBodyNeverCallsAConsumedBodyEmpty(t *testing.T) {
	h := bind.Func(func(ctx context.Context) (string, error) {
		req, _ := handler.FromContext(ctx)
		_, _ = io.Copy(io.Discard, req.HTTP().Body)
		_, err := req.ReadBody(20)
		return fmt.Sprint(err), nil
	})
	assert.Contains(t, serve(h, request("/7", "{}")).Body.String(), "consumed")
	assert.Equal(t, "<nil>", serve(h, request("/7", "")).Body.String())
}

func TestATypedActionCanReadTheBodyAgain(t *testing.T) {
	h := bind.Handler(func(ctx context.Context, _ *upload) (string, error) {
		req, _ := handler.FromContext(ctx)
		body, err := req.ReadBody(20)
		return fmt.Sprintf("%s %v", body, err), nil
	})
	chunked := request("/7", `{"title":  "t"}`)
	chunked.ContentLength = -1
	assert.Equal(t, `{"title":  "t"} <nil>`, serve(h, chunked).Body.String())
	assert.Equal(t, "title=a+b <nil>", serve(h, urlEncoded("/7", "title=a+b")).Body.String())
	assert.Contains(t, serve(h, request("/7", `{"title": "more than the limit"}`)).Body.String(), "too large")
	assert.Contains(t, serve(h, multipartForm(t, "title", "t")).Body.String(), "consumed")
}
