// Package conform holds the responses in a test to the App's OpenAPI document.
// Only the tests of this module import it.
package conform

import (
	"bytes"
	"cmp"
	"fmt"
	"maps"
	"mime"
	"net/http"
	"net/url"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/santhosh-tekuri/jsonschema/v6"

	"github.com/shallot/shallot/core"
	"github.com/shallot/shallot/core/shallottest"
	"github.com/shallot/shallot/internal/inside"
	"github.com/shallot/shallot/internal/views/openapi"
)

// Client is a shallottest.Client that fails the test if a response doesn't fit.
type Client struct {
	*Document
	// Unchecked is for routes that the document hides.
	Unchecked *shallottest.Client
	t         testing.TB
}

// App is Server for the server named http.
func App(t testing.TB, app *core.App) *Client {
	t.Helper()
	return Server(t, app, "http")
}

// Server returns a client for one of app's servers.
func Server(t testing.TB, app *core.App, name string) *Client {
	t.Helper()
	return &Client{Unchecked: shallottest.Server(t, app, name), Document: DocumentOf(t, app, name), t: t}
}

// Get is Send for a GET.
func (c *Client) Get(target string, header ...string) shallottest.Response {
	c.t.Helper()
	return c.Send(http.MethodGet, target, "", header...)
}

// Send sends a request as shallottest does, and checks the response.
func (c *Client) Send(method, target, body string, header ...string) shallottest.Response {
	c.t.Helper()
	res := c.Unchecked.Send(method, target, body, header...)
	if err := c.Check(method, target, res); err != nil {
		c.t.Errorf("%s %s: the response %d %s doesn't fit the document: %v", method, target, res.Status, res.Body, err)
	}
	return res
}

// Document is an OpenAPI document.
type Document struct {
	JSON     []byte
	root     any
	compiler *jsonschema.Compiler
}

const location = "urn:document"

// DocumentOf returns the document of one of app's servers.
func DocumentOf(t testing.TB, app *core.App, name string) *Document {
	t.Helper()
	must := func(err error) {
		t.Helper()
		if err != nil {
			t.Fatalf("make the document: %v", err)
		}
	}
	p, err := inside.Of(app).Plan(nil)
	must(err)
	d := &Document{compiler: jsonschema.NewCompiler()}
	d.JSON, err = openapi.Render(p.Server(name))
	must(err)
	d.root, err = jsonschema.UnmarshalJSON(bytes.NewReader(d.JSON))
	must(err)
	d.compiler.AssertFormat()
	must(d.compiler.AddResource(location, d.root))
	return d
}

// At returns the value that these keys lead to, or nil.
func (d *Document) At(keys ...string) any {
	v := d.root
	for _, key := range keys {
		if list, ok := v.([]any); ok {
			v = nil
			if i, err := strconv.Atoi(key); err == nil && i < len(list) {
				v = list[i]
			}
		} else {
			object, _ := v.(map[string]any)
			v = object[key]
		}
	}
	return v
}

// Follow returns the keys that a $ref at these keys points to, or else the same keys.
func (d *Document) Follow(keys ...string) []string {
	if ref, ok := d.At(append(slices.Clip(keys), "$ref")...).(string); ok {
		return strings.Split(ref, "/")[1:]
	}
	return keys
}

// Keys returns the sorted keys of the object that these keys lead to.
func (d *Document) Keys(keys ...string) []string {
	object, _ := d.At(keys...).(map[string]any)
	return slices.Sorted(maps.Keys(object))
}

// Validate checks a JSON text against the schema that these keys lead to.
func (d *Document) Validate(text string, keys ...string) error {
	pointer := location + "#"
	for _, key := range keys {
		pointer += "/" + url.PathEscape(strings.NewReplacer("~", "~0", "/", "~1").Replace(key))
	}
	schema, err := d.compiler.Compile(pointer)
	if err != nil {
		panic(err) // a test of bad input must not take this for a refusal
	}
	value, err := jsonschema.UnmarshalJSON(strings.NewReader(text))
	if err != nil {
		return err
	}
	return schema.Validate(value)
}

// Check reports how a response differs from what the document says of it.
func (d *Document) Check(method, target string, res shallottest.Response) error {
	method = strings.ToLower(method)
	path := d.pathOf(method, target)
	if path == "" {
		if res.Status == http.StatusNotFound || res.Status == http.StatusMethodNotAllowed {
			return nil
		}
		return fmt.Errorf("no operation is described for %s", target)
	}
	at := []string{"paths", path, method, "responses", strconv.Itoa(res.Status)}
	if d.At(at...) == nil {
		// A default would take anything. Successes and the refusals of layers must be listed.
		at[4] = "default"
		unknown := d.At(append(at, "content", "*/*")...) != nil
		if res.Status < 400 && !unknown || slices.Contains([]int{401, 429}, res.Status) {
			return fmt.Errorf("the status is not among %v", d.Keys(at[:4]...))
		}
	}
	for _, name := range d.Keys(append(at, "headers")...) {
		if d.At(append(d.Follow(append(at, "headers", name)...), "required")...) == true && res.Header.Get(name) == "" {
			return fmt.Errorf("the header %s is missing", name)
		}
	}
	return d.checkBody(append(at, "content"), res)
}

func (d *Document) checkBody(at []string, res shallottest.Response) error {
	listed := d.Keys(at...)
	mediaType, _, _ := mime.ParseMediaType(res.Header.Get("Content-Type"))
	switch {
	case listed == nil && res.Body == "":
	case !slices.Contains(listed, mediaType):
		if !slices.Contains(listed, "*/*") {
			return fmt.Errorf("the media type %q is not among %v", mediaType, listed)
		}
	case strings.HasSuffix(mediaType, "json") && d.At(append(at, mediaType, "schema")...) != nil:
		return d.Validate(res.Body, append(at, mediaType, "schema")...)
	}
	return nil
}

var parameter = regexp.MustCompile(`\\\{[^}]*\}`)

// pathOf returns the path with the fewest parameters that has the method and matches target.
func (d *Document) pathOf(method, target string) string {
	target, _, _ = strings.Cut(target, "?")
	paths := d.Keys("paths")
	slices.SortStableFunc(paths, func(a, b string) int { return cmp.Compare(strings.Count(a, "{"), strings.Count(b, "{")) })
	for _, path := range paths {
		expr := "^" + parameter.ReplaceAllString(regexp.QuoteMeta(path), "[^/]+") + "$"
		if d.At("paths", path, method) != nil && regexp.MustCompile(expr).MatchString(target) {
			return path
		}
	}
	return ""
}
