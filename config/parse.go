package config

import (
	"crypto/sha256"
	"fmt"

	"github.com/shallot/shallot/internal/fault"
	"github.com/shallot/shallot/internal/startup/decl"
	"github.com/shallot/shallot/internal/startup/yamldoc"
)

func parse(from reader) *decl.Config {
	cfg := &decl.Config{
		Reload: func() *decl.Config { return parse(from) },
		Peek: func() yamldoc.Digest {
			var faults fault.List
			files, _ := from.read(&faults)
			return digest(files, &faults)
		},
	}
	files, whole := from.read(&cfg.Faults)
	cfg.Unreadable, cfg.Digest = !whole, digest(files, &cfg.Faults)

	parser, decoder := yamldoc.Parser{Faults: &cfg.Faults}, yamldoc.Decoder{Faults: &cfg.Faults}
	for _, f := range files {
		root := parser.Parse(f.name, f.dir, f.data)
		cfg.Unreadable = cfg.Unreadable || root.Kind == yamldoc.Invalid
		if f.key != "" {
			if len(root.Keys) == 1 && root.Keys[0].Text == f.key && root.Items[0].Kind == yamldoc.Map {
				cfg.Faults.Addf(root.At, "this file holds what stands under %q: remove that line", f.key)
				root = root.Items[0]
			}
			root = &yamldoc.Node{Kind: yamldoc.Map, Keys: []*yamldoc.Node{{Kind: yamldoc.Scalar, Text: f.key}}, Items: []*yamldoc.Node{root}}
		}
		decoder.Decode(root, &cfg.File)
	}
	return cfg
}

func digest(files []file, faults *fault.List) (d yamldoc.Digest) {
	h := sha256.New()
	for _, f := range files {
		_, _ = fmt.Fprintf(h, "%q %d\n", f.name, len(f.data))
		_, _ = h.Write(f.data)
	}
	_, _ = fmt.Fprint(h, faults.Lines())
	h.Sum(d[:0])
	return d
}
