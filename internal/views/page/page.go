// Package page renders a plan as one self-contained HTML page. The plan goes in
// as JSON, and the script puts it on the page only as text.
package page

import (
	"bytes"
	"crypto/sha256"
	"embed"
	"encoding/base64"
	"html/template"

	"github.com/shallot/shallot/internal/startup/plan"
)

//go:embed assets
var assets embed.FS

// Render returns the page for these servers of p.
func Render(p *plan.Plan, servers []*plan.Server) ([]byte, error) {
	t, err := template.ParseFS(assets, "assets/page.html")
	if err != nil {
		return nil, err
	}
	style, err := read("page.css")
	if err != nil {
		return nil, err
	}
	script, err := read("dom.js", "onion.js", "detail.js", "tables.js", "main.js")
	if err != nil {
		return nil, err
	}
	var out bytes.Buffer
	err = t.Execute(&out, map[string]any{
		"Policy": "default-src 'none'; base-uri 'none'; form-action 'none'; img-src data:; style-src " + hash(style) + "; script-src " + hash(script),
		"Style":  template.CSS(style),
		"Script": template.JS(script),
		"Data":   dataOf(p, servers),
	})
	return out.Bytes(), err
}

func read(names ...string) (string, error) {
	var all []byte
	for _, name := range names {
		data, err := assets.ReadFile("assets/" + name)
		if err != nil {
			return "", err
		}
		all = append(all, data...)
	}
	// A browser hashes the text with plain line feeds, however git checked it out.
	return string(bytes.ReplaceAll(all, []byte("\r\n"), []byte("\n"))), nil
}

func hash(text string) string {
	sum := sha256.Sum256([]byte(text))
	return "'sha256-" + base64.StdEncoding.EncodeToString(sum[:]) + "'"
}
