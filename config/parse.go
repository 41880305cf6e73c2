package config

import (
	"bytes"
	"crypto/sha256"
	"fmt"
	"os"
	"slices"

	"github.com/shallot/shallot/internal/fault"
	"github.com/shallot/shallot/internal/startup/decl"
	"github.com/shallot/shallot/internal/startup/yamldoc"
)

func parse(from reader, allowUnset bool) *decl.Config {
	cfg := &decl.Config{
		Reload:        func() *decl.Config { return parse(from, allowUnset) },
		AllowingUnset: func() *decl.Config { return parse(from, true) },
		Fixed:         from.fixed(),
		HasText:       map[string]bool{},
	}
	files, whole := from.read(&cfg.Faults)
	unread := cfg.Faults.Lines()
	cfg.Unreadable = !whole

	parser, decoder := yamldoc.Parser{Faults: &cfg.Faults, AllowUnset: allowUnset}, yamldoc.Decoder{Faults: &cfg.Faults}
	for _, f := range files {
		cfg.HasText[f.name] = len(bytes.Trim(f.data, " \t\r\n\ufeff")) > 0
		root := parser.Parse(f.name, f.dir, f.data)
		cfg.Unreadable = cfg.Unreadable || root.Kind == yamldoc.Invalid
		if f.key != "" {
			if len(root.Keys) == 1 && root.Keys[0].Text == f.key && (root.Items[0].Kind == yamldoc.Map || f.key == "workers" || f.key == "edition") {
				cfg.Faults.Addf(root.At, "this file holds what stands under %q: remove that line", f.key)
				root = root.Items[0]
			}
			root = &yamldoc.Node{Kind: yamldoc.Map, Keys: []*yamldoc.Node{{Kind: yamldoc.Scalar, Text: f.key}}, Items: []*yamldoc.Node{root}}
		}
		decoder.Decode(root, &cfg.File)
	}
	cfg.Unset = slices.Compact(slices.Sorted(slices.Values(parser.Unset)))
	cfg.Digest = digest(files, unread, cfg)
	cfg.Peek = func() yamldoc.Digest {
		var faults fault.List
		files, _ := from.read(&faults)
		return digest(files, faults.Lines(), cfg)
	}
	return cfg
}

// digest covers all that a reload reads again: the files, why any couldn't be
// read, and the TLS files that cfg names.
func digest(files []file, faults []string, cfg *decl.Config) (d yamldoc.Digest) {
	h := sha256.New()
	for _, f := range files {
		_, _ = fmt.Fprintf(h, "%q %d\n", f.name, len(f.data))
		_, _ = h.Write(f.data)
	}
	_, _ = fmt.Fprint(h, faults)
	for _, server := range cfg.Servers {
		if s := server.Value; s != nil && s.TLS != nil {
			_, _ = fmt.Fprintf(h, "%q%q%q", contents(s.TLS.Cert), contents(s.TLS.Key), contents(s.TLS.ClientCA))
		}
	}
	h.Sum(d[:0])
	return d
}

// contents returns nil for what can't be read, or, like a pipe, can be read only once.
func contents(path yamldoc.Path) (data []byte) {
	if info, err := os.Stat(string(path)); err == nil && info.Mode().IsRegular() && info.Size() <= yamldoc.MaxBytes {
		data, _ = os.ReadFile(string(path))
	}
	return data
}
