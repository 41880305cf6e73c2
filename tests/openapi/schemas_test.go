package openapi_test

import (
	"encoding/json"
	"encoding/xml"
	"math/big"
	"math/rand"
	"mime/multipart"
	"net"
	"net/netip"
	"reflect"
	"testing"
	"testing/quick"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/shallot/shallot/core"
	"github.com/shallot/shallot/handler/apidoc"
	"github.com/shallot/shallot/internal/conform"
)

const success = "paths / get responses 200 content application/json schema"

// sent returns the document of a route that answers with out, after checking that answer.
func sent[Out any](t *testing.T, out Out) *conform.Document {
	t.Helper()
	app := newApp("")
	app.Router("http").Get("/", giving(out))
	client := conform.App(t, app)
	require.Equal(t, 200, client.Get("/").Status)
	return client.Document
}

func taken[In any](t *testing.T) *conform.Document {
	app := newApp("")
	app.Router("http").Post("/", taking[In]())
	return documentOf(t, app)
}

type (
	Stamp struct{ Created, Clash, Tagged, Shadowed int8 }
	Audit struct {
		Clash string
		By    string `json:"Tagged"`
	}
	Extra  struct{ Note string }
	Record struct {
		Stamp
		Audit
		*Extra
		Book     `json:"book"`
		Shadowed bool
		Skipped  int     `json:"-"`
		Dash     int16   `json:"-,"` //nolint:staticcheck // The field is named "-" on purpose.
		Maybe    *string `json:"maybe"`
		Omitted  *string `json:"omitted,omitempty"`
		Struct   Extra   `json:"struct,omitempty"`
		Zero     Extra   `json:"zero,omitzero"`
		List     []uint32
		Counts   map[int]float32
		Pair     [2]bool
		Bytes    []byte
		Big      uint64   `json:",string"`
		Ratio    *float64 `json:",string"`
		Quoted   string   `json:",string"`
		Twice    **int    `json:",omitempty"`
	}
)

func TestAStructHasTheKeysThatEncodingGivesIt(t *testing.T) {
	doc := sent(t, Record{})
	assert.ElementsMatch(t, []string{
		"Created", "Tagged", "Note", "book", "Shadowed", "-", "maybe", "omitted", "struct", "zero", "List", "Counts", "Pair", "Bytes", "Big", "Ratio", "Quoted", "Twice",
	}, keys(doc, "components schemas Record properties"))
	says(t, doc, "components schemas Record required", `["Created","Tagged","book","Shadowed","-","maybe","struct","List","Counts","Pair","Bytes","Big","Ratio","Quoted"]`)
	for name, want := range map[string]string{
		"Tagged":   `{"type":"string"}`,
		"Shadowed": `{"type":"boolean"}`,
		"Created":  `{"type":"integer","format":"int32","minimum":-128,"maximum":127}`,
		"maybe":    `{"type":["string","null"]}`,
		"omitted":  `{"type":"string"}`,
		"Bytes":    `{"type":["string","null"],"contentEncoding":"base64"}`,
		"Big":      `{"type":"string","pattern":"^[0-9]+$"}`,
		"Pair":     `{"type":"array","items":{"type":"boolean"},"minItems":2,"maxItems":2}`,
	} {
		says(t, doc, "components schemas Record properties "+name, want)
	}
	says(t, doc, "components schemas Book properties title", `{"type":"string","description":"As on the cover."}`)
}

func TestWhateverIsEncodedFitsItsSchema(t *testing.T) {
	doc, random := sent(t, Record{}), rand.New(rand.NewSource(1))
	for range 300 {
		value, ok := quick.Value(reflect.TypeFor[Record](), random)
		require.True(t, ok)
		data, err := json.Marshal(value.Interface())
		require.NoError(t, err)
		require.NoError(t, doc.Validate(string(data), "components", "schemas", "Record"))
	}
	assert.Error(t, doc.Validate(`{}`, "components", "schemas", "Record"))
}

type (
	Node struct {
		Parent   *Node  `json:"parent"`
		Children []Node `json:"children,omitempty"`
	}
	Tree        map[string]Tree
	Page[T any] struct {
		Items []T `json:"items"`
	}
	Name struct{ First string }
)

func TestRecursiveGenericAndSameNamedTypesGetNamesOfTheirOwn(t *testing.T) {
	doc := sent(t, struct {
		Node  Node
		Tree  Tree
		Books Page[Book]
		Lists Page[[]Book]
		Ours  Name
		XML   xml.Name
	}{Node: Node{Children: []Node{{Parent: &Node{}}}}, Tree: Tree{"a": {"b": nil}}})
	assert.Equal(t, []string{"Book", "FieldError", "Node", "OpenapiTestName", "PageBook", "PageListBook", "Problem", "Tree", "XmlName"}, keys(doc, "components schemas"))
	says(t, doc, "components schemas Node properties parent", `{"anyOf":[{"$ref":"#/components/schemas/Node"},{"type":"null"}]}`)
	says(t, doc, "components schemas PageBook properties items", `{"type":["array","null"],"items":{"$ref":"#/components/schemas/Book"}}`)
}

type level int

func (*level) MarshalText() ([]byte, error) { return []byte("high"), nil }

type custom struct{ Inner int }

func (custom) MarshalJSON() ([]byte, error) { return []byte(`[1]`), nil }

func TestTypesThatEncodeThemselves(t *testing.T) {
	doc := sent(t, struct {
		Time     time.Time
		Duration time.Duration
		Addr     netip.Addr
		IP       net.IP
		Raw      json.RawMessage
		Number   json.Number
		Big      *big.Int
		Custom   custom
		Levels   []level
		Level    level
		Any      any
	}{Big: big.NewInt(7), Levels: []level{1}})
	says(t, doc, success+" properties", `{
		"Time": {"type":"string","format":"date-time"}, "Duration": {"type":"integer","format":"int64"},
		"Addr": {"type":"string"}, "IP": {"type":"string"}, "Raw": {}, "Number": {"type":"number"}, "Big": {"type":["integer","null"]},
		"Custom": {}, "Any": {}, "Levels": {"type":["array","null"],"items":{"type":"string"}},
		"Level": {"anyOf":[{"type":"string"},{"type":"integer","format":"int64"}]}}`)
}

type Money struct{ cents int64 }

func (m Money) MarshalText() ([]byte, error) {
	return []byte(big.NewRat(m.cents, 100).FloatString(2)), nil
}

func (Money) JSONSchema() apidoc.Schema {
	return apidoc.Schema{"type": "string", "pattern": `^\d+\.\d\d$`}
}

type Point struct{ X int }

func (*Point) JSONSchema() map[string]any { return map[string]any{"title": "a point"} }

type Pixel struct {
	Point
	Colour string
}

func TestATypeGivesItsOwnSchema(t *testing.T) {
	doc := sent(t, struct {
		Price Money
		Point Point
		Pixel Pixel
	}{Price: Money{1250}})
	says(t, doc, "components schemas Money", `{"type":"string","pattern":"^\\d+\\.\\d\\d$"}`)
	says(t, doc, "components schemas Point", `{"title":"a point"}`)
	assert.Equal(t, []string{"Colour", "X"}, keys(doc, "components schemas Pixel properties"), "the embedded type's schema isn't the outer one's")
}

type panicky struct{ name *string }

func (p panicky) JSONSchema() any { return *p.name }

type wordy struct{}

func (wordy) JSONSchema() string { return "string" }

func TestABadSchemaMethodIsReported(t *testing.T) {
	app := newApp("")
	app.Router("http").Get("/a", giving(panicky{}))
	app.Router("http").Get("/b", giving(wordy{}))
	code, _, stderr := command(t, app, "openapi")
	assert.Equal(t, 1, code)
	assert.Contains(t, stderr, "JSONSchema method of openapi_test.panicky must work on a zero value")
	assert.Contains(t, stderr, "openapi_test.wordy returns must encode as a JSON object")
}

func TestATypeThatGoesBothWaysHasASchemaForEach(t *testing.T) {
	app := newApp("")
	app.Router("http").Get("/", giving(Book{}))
	app.Router("http").Post("/", taking[Book]())
	doc := documentOf(t, app)
	says(t, doc, "components schemas Book required", `["id","title"]`)
	says(t, doc, "components schemas BookInput required", `null`)
	says(t, doc, "paths / post requestBody", `{"content":{"application/json":{"schema":{"$ref":"#/components/schemas/BookInput"}}}}`)
}

func TestParametersComeFromTheInput(t *testing.T) {
	type Search struct {
		ID      uint              `path:"id" doc:"The shelf."`
		Sort    string            `query:"sort" default:"new" validate:"oneof=new 'most read'"`
		IDs     []int             `query:"ids,comma" default:"1,2"`
		Wait    time.Duration     `query:"wait" default:"5s" validate:"max=1m"`
		Day     time.Time         `query:"day" layout:"2006-01-02"`
		Filter  map[string]string `query:"filter"`
		Tenant  string            `header:"X-Tenant" validate:"required"`
		Session *string           `cookie:"session"`
		Title   string            `json:"title" validate:"required,lowercase"`
	}
	app := newApp("")
	app.Router("http").Put(`/{id:\d+}`, taking[Search]())
	doc := documentOf(t, app)
	says(t, doc, "paths /{id} put parameters", `[
		{"name":"id","in":"path","required":true,"description":"The shelf.","schema":{"type":"integer","format":"uint64","minimum":0,"pattern":"^\\d+$"}},
		{"name":"sort","in":"query","schema":{"type":"string","enum":["new","most read"],"default":"new"}},
		{"name":"ids","in":"query","style":"form","explode":false,"schema":{"type":"array","items":{"type":"integer","format":"int64"},"default":[1,2]}},
		{"name":"wait","in":"query","schema":{"type":"string","examples":["1m30s"],"default":"5s"}},
		{"name":"day","in":"query","schema":{"type":"string","format":"date"}},
		{"name":"filter","in":"query","style":"deepObject","explode":true,"schema":{"type":"object","additionalProperties":{"type":"string"}}},
		{"name":"X-Tenant","in":"header","required":true,"schema":{"type":"string","minLength":1}},
		{"name":"session","in":"cookie","schema":{"type":"string"}}]`)
	says(t, doc, "components schemas Search", `{"type":"object","required":["title"],"properties":{"title":{"type":"string","minLength":1}}}`)
	says(t, doc, "paths /{id} put requestBody required", `true`)
	assert.Equal(t, []string{"200", "400", "413", "415", "422", "default"}, keys(doc, "paths /{id} put responses"))
}

func TestFormsAndUploads(t *testing.T) {
	says(t, taken[struct {
		Title string                  `form:"title"`
		Cover *multipart.FileHeader   `form:"cover" validate:"required"`
		Pages []*multipart.FileHeader `form:"pages" validate:"max=3"`
	}](t), "paths / post requestBody", `{"required":true,"content":{"multipart/form-data":{"schema":{"type":"object","required":["cover"],"properties":{
		"title": {"type":"string"},
		"cover": {"type":"string","format":"binary","contentMediaType":"application/octet-stream"},
		"pages": {"type":"array","maxItems":3,"items":{"type":"string","format":"binary","contentMediaType":"application/octet-stream"}}}}}}}`)

	doc := taken[struct {
		Count int `json:"count" form:"count" query:"count" validate:"required"`
	}](t)
	assert.Equal(t, []string{"application/json", "application/x-www-form-urlencoded", "multipart/form-data"}, keys(doc, "paths / post requestBody content"))
	assert.NotContains(t, string(doc.JSON), `"required": true`, "either place will do, so neither is required")
}

func TestTheOutputGivesTheStatusAndHeaders(t *testing.T) {
	type Created struct {
		Location string `header:"Location" json:"-" doc:"Where it is."`
		ID       int    `json:"id"`
	}
	app := newApp("")
	app.Router("http").Post("/", giving(Created{"/1", 1}), core.Status(201))
	client := conform.App(t, app)
	require.Equal(t, 201, client.Send("POST", "/", "").Status)
	says(t, client.Document, "paths / post responses 201", `{"description":"Created",
		"headers":{"Location":{"description":"Where it is.","schema":{"type":"string"}}},
		"content":{"application/json":{"schema":{"$ref":"#/components/schemas/Created"}}}}`)
	assert.Equal(t, []string{"id"}, keys(client.Document, "components schemas Created properties"))
}
