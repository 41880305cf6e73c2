package actions_test

import (
	"bytes"
	"context"
	"io"
	"mime/multipart"
	"net/textproto"
	"os"
	"path/filepath"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/shallot/shallot/core"
	"github.com/shallot/shallot/handler/bind"
	"github.com/shallot/shallot/tests/actions/notes"
)

type countedReader struct {
	io.Reader
	closed *atomic.Int32
}

func (r countedReader) Close() error {
	r.closed.Add(1)
	return nil
}

func TestAReaderIsSentAsItsBytesAndClosed(t *testing.T) {
	name := filepath.Join(t.TempDir(), "report")
	require.NoError(t, os.WriteFile(name, []byte("a,b"), 0o600))
	var file *os.File
	c := echoing(t, "/", func(*struct{}) io.Reader {
		file, _ = os.Open(name)
		return file
	}, core.Use("envelope"))
	res := c.Send("POST", "/", "")
	assert.Equal(t, "200 a,b application/octet-stream", brief(res)+" "+res.Header.Get("Content-Type"))
	assert.ErrorIs(t, file.Close(), os.ErrClosed)

	type download struct {
		io.ReadCloser
		Type string `header:"Content-Type" json:"-"`
	}
	var closed atomic.Int32
	open := func(*struct{}) download {
		return download{countedReader{strings.NewReader("a,b"), &closed}, "text/csv"}
	}
	res = echoing(t, "/", open).Send("POST", "/", "")
	assert.Equal(t, "200 a,b text/csv", brief(res)+" "+res.Header.Get("Content-Type"))
	assert.Equal(t, "204 ", sendJSON(echoing(t, "/", open, core.Status(204)), "/", ""))
	assert.EqualValues(t, 2, closed.Load())
	assert.Equal(t, "200 ", sendJSON(echoing(t, "/", func(*struct{}) download { return download{Type: "text/csv"} }), "/", ""))

	type titled struct {
		io.Reader `json:"-"`
		Title     string
	}
	assert.Equal(t, `200 {"Title":"a"}`, sendJSON(echoing(t, "/", func(*struct{}) titled { return titled{Title: "a"} }), "/", ""))
	assert.Contains(t, newWarnings[struct{}, struct{ Body io.Reader }](t), "JSON doesn't read a io.Reader")

	assert.Equal(t, "200 x", sendJSON(echoing(t, "/", func(*struct{}) any { return bytes.NewBufferString("x") }), "/", ""))
	assert.Equal(t, "200 ", sendJSON(echoing(t, "/", func(*struct{}) *os.File { return nil }), "/", ""))
	assert.Equal(t, "200 ", sendJSON(echoing(t, "/", func(*struct{}) io.ReadCloser { return nil }), "/", ""))
}

func TestAnUploadHasRulesForItsSizeAndType(t *testing.T) {
	type input struct {
		Cover  *multipart.FileHeader   `form:"cover" validate:"omitempty,max_size=1KiB,media_type=image/*"`
		Sheets []*multipart.FileHeader `form:"sheets" validate:"max=2,min_size=2,media_type=text/csv application/pdf"`
	}
	c := echoing(t, "/", func(*input) string { return "ok" })
	send := func(field, mediaType, content string) string {
		var body strings.Builder
		form := multipart.NewWriter(&body)
		part, err := form.CreatePart(textproto.MIMEHeader{"Content-Disposition": {multipart.FileContentDisposition(field, "f")}, "Content-Type": {mediaType}})
		require.NoError(t, err)
		_, _ = io.WriteString(part, content)
		require.NoError(t, form.Close())
		return brief(c.Send("POST", "/", body.String(), "Content-Type", form.FormDataContentType()))
	}
	const png = "\x89PNG\r\n\x1a\n"
	assert.Equal(t, "200 ok", send("cover", "image/png", png))
	assert.Equal(t, "200 ok", send("cover", "application/octet-stream", png))
	assert.Equal(t, "200 ok", send("sheets", "text/csv; charset=utf-8", "a,b"))
	assert.Contains(t, send("cover", "image/png", png+strings.Repeat("x", 1024)), `"field":"cover","message":"must be at most 1KiB in size"`)
	assert.Contains(t, send("cover", "image/png", "MZ program"), "must be a file of one of these types: image/*")
	assert.Contains(t, send("cover", "image/x-odd", "#!/bin/sh"), "must be a file of one of these types")
	assert.Contains(t, send("sheets", "application/pdf", png), `"field":"sheets"`)
	assert.Equal(t, "200 ok", send("sheets", "text/csv", "BMI,age"))
	assert.Contains(t, send("sheets", "text/csv", "a"), "must be at least 2 in size")
}

func TestABadRuleForAnUploadStopsTheStart(t *testing.T) {
	type input struct {
		A *multipart.FileHeader `form:"a" validate:"max_size=big"`
		B *multipart.FileHeader `form:"b" validate:"media_type=png"`
		C string                `form:"c" validate:"max_size=1MB"`
		D *multipart.FileHeader `form:"d" validate:"maxsize=1MB"`
	}
	app, _ := newApp(t, "")
	app.Router("http").Post("/", bind.Func(func(context.Context, *input) error { return nil }))
	_, err := app.Check()
	for _, want := range []string{"give a size such as", "give media types", "it is for an upload, not a string", `did you mean "max_size"?`} {
		assert.ErrorContains(t, err, want)
	}
}

func TestADirectiveLimitsTheBody(t *testing.T) {
	app, _ := newApp(t, "")
	notes.RegisterAnnotations(app)
	c := start(t, app)
	assert.Contains(t, sendJSON(c, "/notes", `{"text":"`+strings.Repeat("a", 4000)+`"}`), "201 ")
	assert.Contains(t, brief(c.Send("PUT", "/notes", `[{"text":"`+strings.Repeat("a", 4000)+`"}]`, "Content-Type", "application/json")), "413 ")
}
