// Package foreign_test is a module of its own, so it has only what a user has.
package foreign_test

import (
	"cmp"
	"encoding/json"
	"errors"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/shallot/shallot/cmd/cli"
	"github.com/shallot/shallot/core"
	"github.com/shallot/shallot/di"
	"github.com/shallot/shallot/handler"
	"github.com/shallot/shallot/handler/apidoc"
	"github.com/shallot/shallot/middleware"
	"github.com/shallot/shallot/pipeline"
)

type QuotaOptions struct {
	Plan  string `yaml:"plan"`
	Daily int    `yaml:"daily"`
	Burst int    `yaml:"burst"`
}

func (o *QuotaOptions) FillDefaults() {
	o.Plan = cmp.Or(o.Plan, "free")
	o.Daily = cmp.Or(o.Daily, map[string]int{"free": 100, "paid": 5000}[o.Plan])
}

func (o QuotaOptions) Validate() error {
	if o.FillDefaults(); o.Daily <= 0 {
		return errors.New("daily: want a positive number")
	}
	return nil
}

func (o QuotaOptions) Warnings() []string {
	if o.FillDefaults(); o.Burst > o.Daily {
		return []string{"burst has no effect above daily: lower it"}
	}
	return nil
}

func (o QuotaOptions) Describe(op *apidoc.Operation) {
	o.FillDefaults()
	op.Refuse(http.StatusTooManyRequests, "The "+o.Plan+" quota is spent.")
}

type Quota struct{ options QuotaOptions }

func NewQuota(o QuotaOptions) *Quota {
	o.FillDefaults()
	return &Quota{o}
}

func (*Quota) Contract() pipeline.Contract {
	return pipeline.Contract{
		BetterAfter: map[string]string{"real-ip": "all clients behind a proxy share one quota"},
		Once:        "quota runs twice: a request is charged to both",
		Complete:    true,
	}
}

func (*Quota) Process(req *handler.Request, next handler.Handler) (handler.Response, error) {
	return next.Handle(req)
}

type BucketOptions struct {
	Under string `yaml:"under"`
}

func (o BucketOptions) StrippedPrefix() (option, prefix string) { return "under", o.Under }

type Bucket struct{}

func (*Bucket) Contract() pipeline.Contract { return pipeline.Contract{Complete: true} }

func (*Bucket) Handle(*handler.Request) (handler.Response, error) { return handler.Empty(200), nil }

// Wrappers inherit methods, and may yet do anything.
type (
	wrappedCORS  struct{ *middleware.CORS }
	wrappedProxy struct{ *middleware.Proxy }
)

var (
	_ pipeline.Defaulter      = (*QuotaOptions)(nil)
	_ pipeline.Validator      = QuotaOptions{}
	_ pipeline.Warner         = QuotaOptions{}
	_ apidoc.Describer        = QuotaOptions{}
	_ pipeline.Declarer       = (*Quota)(nil)
	_ pipeline.PrefixStripper = BucketOptions{}
)

func run(t *testing.T, args ...string) (stdout string, code int) {
	c := di.New()
	middleware.Register(c)
	c.Register("quota", NewQuota)
	c.Register("bucket", func(BucketOptions) *Bucket { return &Bucket{} })
	c.Register("wrapped-cors", func(middleware.CORSOptions) *wrappedCORS { return nil })
	c.Register("wrapped-proxy", func(middleware.ProxyOptions) *wrappedProxy { return nil })
	var out, errs strings.Builder
	code = cli.Run(t.Context(), core.New(nil, c), args, &out, &errs)
	t.Log(errs.String())
	return out.String(), code
}

// service writes a configuration with one route.
func service(t *testing.T, handler, layers string) string {
	file := filepath.Join(t.TempDir(), "shallot.yaml")
	text := "routes: {http: [{method: GET, path: /a, handler: " + handler + ", middleware: [" + layers + "]}]}"
	require.NoError(t, os.WriteFile(file, []byte(text), 0o600))
	return file
}

func with(name, options string) string { return "{use: " + name + ", with: {" + options + "}}" }

// findings returns what check says, with a code before each warning.
func findings(t *testing.T, handler, layers string) string {
	stdout, _ := run(t, "check", "--json", "-c", service(t, handler, layers))
	var report struct {
		Errors, Warnings []struct{ Code, Message string }
	}
	require.NoError(t, json.Unmarshal([]byte(stdout), &report), stdout)
	var lines []string
	for _, f := range append(report.Errors, report.Warnings...) {
		lines = append(lines, cmp.Or(f.Code, "error")+": "+f.Message)
	}
	return strings.Join(lines, "\n")
}

func TestCheckHearsAForeignLayerAsItHearsABuiltIn(t *testing.T) {
	const upstream = "to: 'http://127.0.0.1:1', "
	proxy, bucket := with("proxy", upstream+"strip_prefix: /b"), with("bucket", "under: /b")
	for _, c := range []struct{ handler, layers, want string }{
		{"echo", "real-ip, rate-limit, quota", "^$"},

		{"echo", with("rate-limit", "limit: -1"), "^error: .*limit: can't be negative"},
		{"echo", with("quota", "daily: -1"), "^error: .*daily: want a positive number"},

		{"echo", with("rate-limit", "fail: closed"), "^idle-option: .*fail has no effect"},
		{"echo", with("quota", "burst: 101"), "^idle-option: .*burst has no effect"},

		{"echo", "rate-limit, real-ip", "^layer-order: .*share one limit"},
		{"echo", "quota, real-ip", "^layer-order: .*share one quota"},

		{"echo", "cors, " + with("cors", "enforce: true"), "^duplicate-layer: .*cors runs twice"},
		{"echo", "quota, " + with("quota", "plan: paid"), "^duplicate-layer: .*quota runs twice"},
		{"echo", "cors, quota", "^$"},
		{"echo", "cors, " + with("wrapped-cors", "enforce: true"), "^$"},

		{proxy, "etag", "^idle-option: .*strip_prefix has no effect, since no path of GET /a starts with /b"},
		{bucket, "etag", "^idle-option: .*under has no effect, since no path of GET /a starts with /b"},
		{proxy, "quota", "^idle-option: .*strip_prefix has no effect"},
		{proxy, "wrapped-cors", "^$"},
		{with("wrapped-proxy", upstream+"strip_prefix: /b"), "etag", "^$"},
	} {
		assert.Regexp(t, c.want, findings(t, c.handler, c.layers), "%s behind %s", c.handler, c.layers)
	}
}

func TestDiffKnowsAForeignLayersDefaults(t *testing.T) {
	const same, secret = "no route's pipeline differs", "secret: 0123456789abcdef0123456789abcdef"
	for _, c := range []struct{ layer, old, next, want string }{
		{"rate-limit", "", "limit: 100", same},
		{"quota", "", "plan: free, daily: 100", same},

		{"rate-limit", "header: X-Key, key: header", "header: X-Key", same},
		{"quota", "plan: paid, daily: 5000", "plan: paid", same},

		{"rate-limit", "", "limit: 5, per: 1m", "rate-limit: limit (unset) → 5\n"},
		{"quota", "", "daily: 5, plan: free", "quota: daily (unset) → 5\n"},

		// An option that moves another's default is a change, and hides behind no other.
		{"jwt", secret, secret + ", header: Authorization, leeway: 1s", "jwt: header (unset) → Authorization; leeway (unset) → 1s\n"},
		{"quota", "", "plan: paid, daily: 100", "quota: plan (unset) → paid\n"},
	} {
		stdout, _ := run(t, "diff", service(t, "echo", with(c.layer, c.old)), service(t, "echo", with(c.layer, c.next)))
		assert.Contains(t, stdout, c.want, c)
	}
}

func TestAForeignLayerIsInTheOpenAPIDocument(t *testing.T) {
	for layer, want := range map[string]string{
		"rate-limit":                "The rate limit has been reached.",
		"quota":                     "The free quota is spent.",
		with("quota", "plan: paid"): "The paid quota is spent.",
	} {
		stdout, code := run(t, "openapi", "-c", service(t, "echo", layer))
		require.Zero(t, code)
		var document struct {
			Paths map[string]map[string]struct {
				Responses map[string]struct{ Description string }
			}
		}
		require.NoError(t, json.Unmarshal([]byte(stdout), &document))
		assert.Equal(t, want, document.Paths["/a"]["get"].Responses["429"].Description)
	}
}
