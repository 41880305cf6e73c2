package actions_test

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"math/big"
	"mime/multipart"
	"net/http"
	"net/netip"
	"reflect"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"testing/fstest"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/shallot/shallot/core"
	"github.com/shallot/shallot/core/shallottest"
	"github.com/shallot/shallot/di"
	"github.com/shallot/shallot/handler"
	"github.com/shallot/shallot/handler/bind"
	"github.com/shallot/shallot/middleware"
	"github.com/shallot/shallot/pipeline"
	"github.com/shallot/shallot/tests/actions/ledger"
	"github.com/shallot/shallot/tests/internal/rig"
)

type transfer struct {
	To     string   `json:"to" form:"to" validate:"required"`
	Tags   []string `json:"tags"`
	Branch string   `query:"branch"`
	Agent  string   `header:"X-Agent"`
	Till   string   `cookie:"till"`
}

var validations atomic.Int32

func (*transfer) Validate() error {
	validations.Add(1)
	return nil
}

func (in *transfer) Owner() string { return in.To }

// spoil answers with its input, and then changes all of it.
func spoil(_ context.Context, in *transfer) (string, error) {
	text := fmt.Sprint(*in)
	in.To = "spoilt"
	clear(in.Tags)
	return text, nil
}

// reader is a layer that reports what it has read in a header.
type reader struct {
	name                  string
	after, declares, bold bool // a bold one passes on a request that it can't read
}

func (l reader) Contract() (c pipeline.Contract) {
	if l.declares {
		c.Input = reflect.TypeFor[*transfer]()
	}
	return c
}

func (l reader) Process(req *handler.Request, next handler.Handler) (res handler.Response, err error) {
	if l.after {
		res, err = next.Handle(req)
	}
	in, unread := bind.Input[*transfer](req)
	if unread == nil {
		req.StageAddedHeader("X-"+l.name, fmt.Sprint(*in))
		in.To = "redacted"
		clear(in.Tags)
	} else if !l.bold {
		return res, unread
	}
	if !l.after {
		return next.Handle(req)
	}
	return res, err
}

func reading(l reader) core.Option { return core.UseValue(l, core.Named(l.name)) }

func changing(change func(*handler.Request) *handler.Request) core.Option {
	return core.UseFunc(pipeline.Before(func(req *handler.Request) (*handler.Request, error) { return change(req), nil }))
}

func newBody(text string) func(*handler.Request) *handler.Request {
	return func(req *handler.Request) *handler.Request {
		return req.WithBody(io.NopCloser(strings.NewReader(text)))
	}
}

func transfers(t *testing.T, options ...core.Option) (*shallottest.Client, *rig.Log) {
	app, c := newApp(t, "")
	log := rig.NewLog(c)
	app.Router("http").Post("/", bind.Handler(spoil), options...)
	return start(t, app), log
}

const (
	toAnn  = `{"to": "ann", "tags": ["x"]}`
	toBo   = `{"to": "bo", "tags": ["x"]}`
	forAnn = "{ann [x]   }"
	forBo  = "{bo [x]   }"
)

func eitherWay(t *testing.T, test func(t *testing.T, declares bool)) {
	t.Run("declared", func(t *testing.T) { test(t, true) })
	t.Run("undeclared", func(t *testing.T) { test(t, false) })
}

func TestLayersAndTheActionShareOneReadingAndNoValue(t *testing.T) {
	eitherWay(t, func(t *testing.T, declares bool) {
		client, _ := transfers(t, reading(reader{name: "Audit", after: true, declares: declares}), reading(reader{name: "A", declares: declares}),
			core.Use("request-id"), core.Use("body-limit"), core.UseValue(pipeline.FromMiddleware(func(h http.Handler) http.Handler { return h })),
			changing(func(req *handler.Request) *handler.Request {
				body, err := req.ReadBody(100)
				req.StageHeader("X-Body", fmt.Sprint(string(body), err))
				return req
			}), reading(reader{name: "B", declares: declares}))
		validations.Store(0)
		res := client.Send("POST", "/", toAnn)
		assert.Equal(t, []string{forAnn, forAnn, forAnn, forAnn}, []string{res.Body, res.Header.Get("X-A"), res.Header.Get("X-B"), res.Header.Get("X-Audit")})
		assert.Equal(t, toAnn+"<nil>", res.Header.Get("X-Body"))
		assert.EqualValues(t, 1, validations.Load())
	})
}

func TestAfterNextALayerReadsWhatTheActionWasGiven(t *testing.T) {
	for declares, want := range map[bool]string{true: forBo, false: "{spoilt []   }"} {
		client, _ := transfers(t, reading(reader{name: "Audit", after: true, declares: declares}), changing(newBody(toBo)))
		validations.Store(0)
		res := client.Send("POST", "/", toAnn)
		assert.Equal(t, []string{forBo, want}, []string{res.Body, res.Header.Get("X-Audit")})
		assert.EqualValues(t, 1, validations.Load())
	}
}

func TestBadInputIsTheSameErrorForALayerAndTheAction(t *testing.T) {
	eitherWay(t, func(t *testing.T, declares bool) {
		plain, _ := transfers(t)
		for _, l := range []reader{{}, {after: true}, {bold: true}} {
			l.name, l.declares = "A", declares
			client, _ := transfers(t, reading(l))
			for _, body := range []string{`{}`, `{"to": 1}`, `to`} {
				assert.Equal(t, brief(plain.Send("POST", "/", body)), brief(client.Send("POST", "/", body)))
			}
		}
	})
}

func TestAnActionGetsNoOtherInputThanALayerHasRead(t *testing.T) {
	header := func(name, value string) func(*handler.Request) *handler.Request {
		return func(req *handler.Request) *handler.Request { return req.WithHeader(name, value) }
	}
	query := func(text string) func(*handler.Request) *handler.Request {
		return func(req *handler.Request) *handler.Request {
			h := req.HTTP().Clone(req.Context())
			h.URL.RawQuery = text
			return req.WithHTTP(h)
		}
	}
	eitherWay(t, func(t *testing.T, declares bool) {
		for name, test := range map[string]struct {
			change func(*handler.Request) *handler.Request
			status int
		}{
			"the body":             {newBody(toBo), 500},
			"the query":            {query("branch=b"), 500},
			"a header":             {header("X-Agent", "b"), 500},
			"a cookie":             {header("Cookie", "till=b"), 500},
			"to a bad body":        {newBody(`{}`), 422},
			"to another type":      {header("Content-Type", "text/plain"), 415},
			"the body's spelling":  {newBody(strings.ReplaceAll(toAnn, " ", "")), 200},
			"an unread parameter":  {query("other=b"), 200},
			"an unread header":     {header("X-Other", "b"), 200},
			"a form of that value": {func(req *handler.Request) *handler.Request { return header("Content-Type", "application/x+json")(req) }, 200},
		} {
			for _, inner := range [][]core.Option{nil, {reading(reader{name: "B", declares: declares, bold: true})}} {
				client, log := transfers(t, append([]core.Option{reading(reader{name: "A", declares: declares}), changing(test.change)}, inner...)...)
				res := client.Send("POST", "/", toAnn)
				if assert.Equal(t, test.status, res.Status, name); test.status == 200 {
					assert.Equal(t, forAnn, res.Body, name)
				}
				assert.Equal(t, test.status == 500, strings.Contains(log.String(), "put the layer that changes it outside"), name)
			}
		}

		client, _ := transfers(t, reading(reader{name: "A", declares: declares, bold: true}), changing(newBody(toBo)))
		assert.Equal(t, 500, client.Send("POST", "/", `{}`).Status, "the layer counted on a refusal")
		client, _ = transfers(t, changing(newBody(toBo)), reading(reader{name: "A", declares: declares}))
		res := client.Send("POST", "/", toAnn)
		assert.Equal(t, []string{forBo, forBo}, []string{res.Body, res.Header.Get("X-A")})
	})
}

func TestALayerThatDeclaresItsInputReadsEachCallOfNext(t *testing.T) {
	batch := core.UseFunc(func(req *handler.Request, next handler.Handler) (handler.Response, error) {
		var calls sync.WaitGroup
		answers := make([]string, 2)
		for i, body := range []string{toAnn, toBo} {
			calls.Go(func() {
				res, err := next.Handle(newBody(body)(req))
				answers[i] = fmt.Sprint(res.Body(), err)
			})
		}
		calls.Wait()
		return handler.Text(200, strings.Join(answers, " ")), nil
	})
	client, _ := transfers(t, batch, reading(reader{name: "A", declares: true}))
	res := client.Send("POST", "/", "")
	assert.Contains(t, res.Body, "Content-Type must be")
	res = client.Send("POST", "/", "{}")
	assert.Equal(t, forAnn+"<nil> "+forBo+"<nil>", res.Body)
	assert.ElementsMatch(t, []string{forAnn, forBo}, res.Header.Values("X-A"))
}

func TestARetryGetsTheInputAsItWasSent(t *testing.T) {
	retry := core.UseFunc(func(req *handler.Request, next handler.Handler) (handler.Response, error) {
		if _, err := req.ReadBody(100); err != nil {
			return handler.Response{}, err
		}
		_, _ = next.Handle(req)
		return next.Handle(req)
	})
	eitherWay(t, func(t *testing.T, declares bool) {
		for _, after := range []bool{false, true} {
			client, _ := transfers(t, retry, reading(reader{name: "A", declares: declares, after: after}))
			assert.Equal(t, "200 "+forAnn, brief(client.Send("POST", "/", toAnn)))
		}
	})
}

type reservation struct {
	For string `json:"for"`
}

func (in *reservation) Validate(ctx context.Context) error {
	validations.Add(1)
	if m, ok := memberKey.From(ctx); ok && m.Name != in.For {
		return errors.New("that is for another")
	}
	return nil
}

func TestRulesThatReadKeysRunAgainWhereThereAreMore(t *testing.T) {
	app, _, r := withMembers(t, "")
	early := core.UseFunc(pipeline.Before(func(req *handler.Request) (*handler.Request, error) {
		_, err := bind.Input[any](req)
		return req, err
	}))
	r.Post("/outside", bind.Handler(accept[reservation]), early, core.Use("member"))
	r.Post("/inside", bind.Handler(accept[reservation]), core.Use("member"), early)
	client := start(t, app)
	for path, runs := range map[string]int32{"/outside": 2, "/inside": 1} {
		assert.Equal(t, 422, client.Send("POST", path, `{"for": "bo"}`, "X-User", "ann").Status)
		validations.Store(0)
		assert.Equal(t, 200, client.Send("POST", path, `{"for": "ann"}`, "X-User", "ann").Status)
		assert.Equal(t, runs, validations.Load(), path)
	}
}

type folder struct {
	Path string `json:"path"`
}

func (in *folder) Validate(ctx context.Context) error {
	m, _ := memberKey.From(ctx)
	in.Path = m.Name + "/" + in.Path
	return nil
}

func TestValidationStartsFromWhatWasSentEachTime(t *testing.T) {
	app, _, r := withMembers(t, "")
	r.Post("/", bind.Handler(func(_ context.Context, in *folder) (string, error) { return in.Path, nil }), core.Use("member"),
		core.UseFunc(pipeline.Before(func(req *handler.Request) (*handler.Request, error) {
			_, err := bind.Input[*folder](req)
			return req, err
		})), core.Use("timeout"))
	assert.Equal(t, "200 ann/a", brief(start(t, app).Send("POST", "/", `{"path": "a"}`, "X-User", "ann")))
}

func TestACopyOfATypeThatDecodesItselfIsItsOwn(t *testing.T) {
	type payment struct {
		Amount *big.Int   `json:"amount"`
		From   netip.Addr `json:"from"`
	}
	app, _, r := withMembers(t, "")
	r.Post("/", bind.Handler(func(_ context.Context, in *payment) (string, error) {
		return fmt.Sprint(in.Amount, in.From == netip.MustParseAddr("10.0.0.1")), nil
	}), core.UseFunc(pipeline.Before(func(req *handler.Request) (*handler.Request, error) {
		in, err := bind.Input[*payment](req)
		if err == nil {
			in.Amount.Sub(in.Amount, big.NewInt(30))
		}
		return req, err
	})))
	assert.Equal(t, "200 100 true", brief(start(t, app).Send("POST", "/", `{"amount": 100, "from": "10.0.0.1"}`)))
}

type upload struct {
	File *multipart.FileHeader `form:"file" validate:"required"`
}

func TestALayerReadsAnUploadThatGoesToDisk(t *testing.T) {
	form := func(filling string) string {
		var body bytes.Buffer
		w := multipart.NewWriter(&body)
		require.NoError(t, w.SetBoundary("edge"))
		file, _ := w.CreateFormFile("file", "big")
		_, _ = io.WriteString(file, strings.Repeat(filling, 2<<20))
		require.NoError(t, w.Close())
		return body.String()
	}
	size := func(req *handler.Request) error {
		in, err := bind.Input[upload](req)
		if err == nil {
			req.StageHeader("X-Size", fmt.Sprint(in.File.Size))
		}
		return err
	}
	before := core.UseFunc(pipeline.Before(func(req *handler.Request) (*handler.Request, error) { return req, size(req) }))
	after := core.UseFunc(pipeline.After(func(req *handler.Request, res handler.Response, _ error) (handler.Response, error) {
		return res, size(req)
	}))
	parsing := core.UseValue(pipeline.FromMiddleware(func(next http.Handler) http.Handler {
		return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			_ = r.ParseMultipartForm(10)
			next.ServeHTTP(w, r)
		})
	}))
	for name, test := range map[string]struct {
		options []core.Option
		status  int
	}{
		"before": {[]core.Option{before}, 200}, "after": {[]core.Option{after}, 200},
		"outside a parser": {[]core.Option{before, parsing}, 200}, "inside a parser": {[]core.Option{parsing, before}, 200},
		"another content": {[]core.Option{before, changing(newBody(form("b")))}, 500},
	} {
		app, c := newApp(t, "")
		rig.NewLog(c)
		app.Router("http").Post("/", bind.Handler(func(_ context.Context, in *upload) (int64, error) {
			file, err := in.File.Open()
			if err != nil {
				return 0, err
			}
			defer func() { _ = file.Close() }()
			return io.Copy(io.Discard, file)
		}), test.options...)
		res := start(t, app).Send("POST", "/", form("a"), "Content-Type", "multipart/form-data; boundary=edge")
		assert.Equal(t, test.status, res.Status, name)
		assert.Equal(t, "2097152", res.Header.Get("X-Size"), name)
		assert.Equal(t, test.status == 200, res.Body == "2097152", name)
	}
}

func TestALayerMayReadWhileAnActionOverrunsItsTimeout(t *testing.T) {
	eitherWay(t, func(t *testing.T, declares bool) {
		app, c := newApp(t, "")
		rig.NewLog(c)
		app.Router("http").Post("/", bind.Handler(func(ctx context.Context, in *transfer) (string, error) {
			_, _ = spoil(ctx, in)
			<-ctx.Done()
			return spoil(ctx, in)
		}), reading(reader{name: "Audit", after: true, declares: declares, bold: true}), core.Use("timeout", core.With(map[string]any{"after": "500ms"})))
		server := rig.Serve(t, app)
		res := server.Do("POST", "/", strings.NewReader(toAnn), "Content-Type", "application/json")
		assert.Equal(t, []any{503, forAnn}, []any{res.Status, res.Header.Get("X-Audit")})

		conn := server.Dial()
		conn.Send("POST / HTTP/1.1\r\nHost: a\r\nContent-Type: application/json\r\nContent-Length: 99\r\n\r\n{")
		res, _ = conn.Reply()
		assert.Equal(t, 503, res.Status, "the layer doesn't wait for a body that the action is waiting for")
	})
}

func inputAs[T any](t *testing.T, h handler.Handler, body string) string {
	app, c := newApp(t, "")
	rig.NewLog(c)
	app.Router("http").Post("/", h, core.UseFunc(func(req *handler.Request, _ handler.Handler) (handler.Response, error) {
		in, err := bind.Input[T](req)
		return handler.Text(200, fmt.Sprintf("%T %v", in, errorOr(err, in))), nil
	}))
	return start(t, app).Send("POST", "/", body).Body
}

func errorOr(err error, in any) any {
	if err != nil {
		return err
	}
	return in
}

func TestAnInputIsReadAsEachTypeThatFits(t *testing.T) {
	full, list := bind.Handler(spoil), bind.Func(func(context.Context, []int) error { return nil })
	empty := bind.Func(func(context.Context) error { return nil })
	assert.Equal(t, "actions_test.transfer "+forAnn, inputAs[transfer](t, full, toAnn))
	assert.Equal(t, "*actions_test.transfer &"+forAnn, inputAs[ledger.Owned](t, full, toAnn))
	assert.Equal(t, "*actions_test.transfer &"+forAnn, inputAs[any](t, pipeline.Chain(full), toAnn))
	assert.Equal(t, "[]int [1 2]", inputAs[any](t, list, "[1, 2]"))
	assert.Equal(t, "<nil> <nil>", inputAs[any](t, empty, ""))
	assert.Contains(t, inputAs[*upload](t, full, toAnn), "a layer wants a *actions_test.upload, but the action's input is a *actions_test.transfer")
	assert.Contains(t, inputAs[ledger.Owned](t, empty, ""), "the action has no input")
	assert.Contains(t, inputAs[any](t, core.Ref("echo"), ""), "no route of an App whose handler is a typed action")
}

func TestWhereNoHandlerRunsTheErrorIsTheRoutersAnswer(t *testing.T) {
	app, _ := newApp(t, "")
	r := app.Router("http")
	r.Use(reading(reader{name: "A", declares: true}))
	r.Post("/a", bind.Handler(spoil), core.MaxBody(5))
	client := start(t, app)
	assert.Equal(t, 404, client.Get("/b").Status)
	assert.Equal(t, 308, client.Get("//a").Status)
	assert.Equal(t, 413, client.Send("POST", "/a", toAnn).Status)
	res := client.Get("/a")
	assert.Equal(t, []any{405, "POST"}, []any{res.Status, res.Header.Get("Allow")})
}

func TestHooksAndScopedConstructorsReadTheInput(t *testing.T) {
	eitherWay(t, func(t *testing.T, declares bool) {
		app, c := newApp(t, "")
		seen, contract := make(chan string, 3), di.Declare(reader{declares: declares}.Contract())
		c.Register("hook", func(call *pipeline.HookCall) error {
			in, err := bind.Input[transfer](call.Request())
			seen <- in.To
			return err
		}, contract)
		c.Scoped(func(req *handler.Request) (*member, error) {
			in, err := bind.Input[transfer](req)
			return &member{in.To}, err
		}, contract)
		r := app.Router("http")
		r.Hook("/*", pipeline.AfterServe, core.Ref("hook"))
		r.Hook("/*", pipeline.AfterOutput, core.Ref("hook"))
		r.Post("/", bind.Func(func(_ context.Context, in *transfer, m *member) (bool, error) { return in.To == m.Name, nil }))
		assert.Equal(t, "true", start(t, app).Send("POST", "/", toAnn).Body)
		assert.Equal(t, "ann ann", rig.Await(t, seen)+" "+rig.Await(t, seen))
	})
}

// byName throttles each name that an input has.
type byName struct{}

func (byName) Contract() pipeline.Contract {
	return pipeline.Contract{Input: reflect.TypeFor[ledger.Owned]()}
}

func (byName) RateLimit(req *handler.Request) (string, int, error) {
	in, err := bind.Input[ledger.Owned](req)
	if err != nil {
		return "", 0, err
	}
	return in.Owner(), 1, nil
}

func TestALimitsRuleMayReadTheInput(t *testing.T) {
	app, c := newApp(t, "dependencies: {throttle: {use: rate-limit, with: {by: name}}}")
	c.Register("name", byName{})
	app.Router("http").Post("/", bind.Handler(spoil), core.Use("throttle"))
	client := start(t, app)
	assert.Equal(t, []int{200, 429, 200}, []int{client.Send("POST", "/", toAnn).Status, client.Send("POST", "/", toAnn).Status, client.Send("POST", "/", toBo).Status})

	app.Router("http").Post("/other", taking[upload](), core.Use("throttle"))
	_, err := app.Check()
	assert.ErrorContains(t, err, "reads the input as a ledger.Owned")
}

func TestAnInputThatDoesNotFitALayerStopsStartUp(t *testing.T) {
	hook := pipeline.HookFunc(func(*pipeline.HookCall) error { return nil })
	for want, route := range map[string]func(*core.Router){
		`input_test.go:\d+: POST /: "own" at \S+ reads the input as a ledger.Owned, but the action's input is a \*actions_test.upload\n` +
			`  give actions_test.upload the method Owner\(\) string, or remove "own" from the route with without`: func(r *core.Router) {
			r.Post("/", taking[upload](), core.Use("own"))
		},
		`but the action has no input`: func(r *core.Router) {
			r.Get("/", bind.Func(func(context.Context) error { return nil }), core.Use("own"))
		},
		`but echo is no typed action`: func(r *core.Router) { r.Get("/", core.Ref("echo"), core.Use("own")) },
		`"own" runs on /a\n`: func(r *core.Router) {
			r.UseAt("/a", core.Use("own"))
			r.Post("/{x}", taking[upload]())
		},
		`reads the input as a fmt.Stringer`: func(r *core.Router) { r.Post("/", bind.Handler(spoil), core.Use("both")) },
		`a static mount has none`: func(r *core.Router) {
			r.Hook("/*", pipeline.BeforeServe, core.Ref("hook"))
			r.Static("/files", core.Files{FS: fstest.MapFS{}})
		},
	} {
		app, c := newApp(t, "")
		owned := di.Declare(byName{}.Contract())
		c.Register("own", reader{}, owned)
		c.Register("both", reader{}, owned, di.Declare(pipeline.Contract{Input: reflect.TypeFor[fmt.Stringer]()}))
		c.Register("hook", hook, owned)
		route(app.Router("http"))
		_, err := app.Check()
		require.Error(t, err, want)
		assert.Regexp(t, want, err.Error())
	}
}

func TestOwnershipRefusesAnothersPayment(t *testing.T) {
	client := shallottest.Middleware(t, ledger.NewOwnership(), nil,
		shallottest.Key(middleware.SubjectKey, "bo"),
		shallottest.Input(&ledger.Payment{From: "ann"}),
		shallottest.Meta("permission", "pay"),
	)
	assert.Equal(t, 403, client.Send("POST", "/", "").Status)
}

func TestShallottestGivesALayerItsMetadataKeysAndInput(t *testing.T) {
	layer := pipeline.MiddlewareFunc(func(req *handler.Request, _ handler.Handler) (handler.Response, error) {
		in, err := bind.Input[[]int](req)
		m, _ := memberKey.Get(req)
		in[0]++
		return handler.Text(200, fmt.Sprint(in, " ", m.Name, " ", req.Route().Meta("permission"))), err
	})
	client := shallottest.Middleware(t, layer, nil, shallottest.Meta("permission", "pay"), shallottest.Input([]int{1}), shallottest.Key(memberKey, &member{"ann"}))
	assert.Equal(t, "[2] ann pay [2] ann pay", client.Get("/").Body+" "+client.Get("/a").Body)
}
