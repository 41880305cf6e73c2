package bind_test

import (
	"bytes"
	"context"
	"io"
	"mime/multipart"
	"net/http"
	"os"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/shallot/shallot/handler/bind"
	"github.com/shallot/shallot/pipeline"
)

type upload struct {
	ID    int                     `path:"id"`
	Title string                  `form:"title" json:"title"`
	Years []int                   `form:"year"`
	Cover *multipart.FileHeader   `form:"cover"`
	Pages []*multipart.FileHeader `form:"page" validate:"max=2"`
}

func urlEncoded(target, body string) *http.Request {
	return request(target, body, "Content-Type", "application/x-www-form-urlencoded")
}

// multipartForm takes pairs of a name and content. A name that ends in @ is a file's.
func multipartForm(t *testing.T, pairs ...string) *http.Request {
	var body bytes.Buffer
	w := multipart.NewWriter(&body)
	for i := 0; i < len(pairs); i += 2 {
		create := w.CreateFormField
		name, isFile := strings.CutSuffix(pairs[i], "@")
		if isFile {
			create = func(name string) (io.Writer, error) { return w.CreateFormFile(name, name+".bin") }
		}
		part, err := create(name)
		require.NoError(t, err)
		_, err = io.WriteString(part, pairs[i+1])
		require.NoError(t, err)
	}
	require.NoError(t, w.Close())
	return request("/7", body.String(), "Content-Type", w.FormDataContentType())
}

func TestAFieldMayComeFromAnyKindOfBody(t *testing.T) {
	want := upload{ID: 7, Title: "a b", Years: []int{1815, 1816}}
	assert.Equal(t, want, accepted[upload](t, urlEncoded("/7?title=query", "id=9&title=a+b&year=1815&year=&year=1816")))
	assert.Equal(t, want, accepted[upload](t, multipartForm(t, "title", "a b", "year", "1815", "year", "1816", "cover", "")))
	assert.Equal(t, upload{ID: 7, Title: "a b"}, accepted[upload](t, request("/7", `{"title": "a b", "Cover": {"Filename": "forged"}}`)))
}

func TestAFormThatANetHTTPLayerParsedIsNotLost(t *testing.T) {
	peek := pipeline.FromMiddleware(func(next http.Handler) http.Handler {
		return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			assert.Equal(t, "t", r.PostFormValue("title"))
			next.ServeHTTP(w, r)
		})
	})
	for _, req := range []*http.Request{urlEncoded("/7", "title=t"), multipartForm(t, "title", "t")} {
		got, _ := send[upload](req, peek)
		assert.Equal(t, &upload{ID: 7, Title: "t"}, got)
	}
}

func TestUploadsAreReadableAndThenRemoved(t *testing.T) {
	temp := t.TempDir()
	t.Setenv("TMPDIR", temp)
	countFiles := func() int {
		entries, err := os.ReadDir(temp)
		require.NoError(t, err)
		return len(entries)
	}
	large := strings.Repeat("x", 2<<20)
	h := bind.Handler(func(_ context.Context, in *upload) ([]int64, error) {
		assert.Equal(t, 1, countFiles())
		file, err := in.Cover.Open()
		if err != nil {
			return nil, err
		}
		n, err := io.Copy(io.Discard, file)
		assert.NoError(t, file.Close())
		return []int64{n, in.Pages[0].Size, in.Pages[1].Size}, err
	})
	assert.Equal(t, "[2097152,1,2]", serve(h, multipartForm(t, "cover@", large, "page@", "1", "page@", "22")).Body.String())
	assert.Zero(t, countFiles())

	assert.Contains(t, refused[upload](t, 422, multipartForm(t, "page@", large, "page@", "", "page@", "")), "page")
	assert.Contains(t, refused[upload](t, 413, multipartForm(t, "cover@", strings.Repeat(large, 6)))[""], "too large")
	assert.Zero(t, countFiles())
}

func TestBadFormsAreRefused(t *testing.T) {
	assert.Equal(t,
		map[string]string{"title": "must not be a file", "year": "must be an integer", "cover": "must be given only once", "page": "must be a file"},
		refused[upload](t, 400, multipartForm(t, "title@", "t", "year", "last", "cover@", "1", "cover@", "2", "page", "text")))
	assert.Contains(t, refused[upload](t, 400, urlEncoded("/7", "title=%zz"))[""], "malformed")
	assert.Contains(t, refused[upload](t, 400, request("/7", "x", "Content-Type", "multipart/form-data"))[""], "boundary")
	assert.Contains(t, refused[upload](t, 400, request("/7", "x", "Content-Type", "multipart/form-data; boundary=b"))[""], "malformed")
	assert.Contains(t, refused[upload](t, 415, request("/7", "x", "Content-Type", "text/xml"))[""], "or multipart/form-data")
}
