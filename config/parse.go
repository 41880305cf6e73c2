package config

import (
	"crypto/sha256"
	"fmt"

	"github.com/shallot/shallot/internal/decl"
	"github.com/shallot/shallot/internal/fault"
	"github.com/shallot/shallot/internal/tree"
)

func parse(from reader) *decl.Config {
	cfg := &decl.Config{
		Reload: func() *decl.Config { return parse(from) },
		Peek: func() tree.Digest {
			var faults fault.List
			files, _ := from.read(&faults)
			return digest(files, &faults)
		},
	}
	files, whole := from.read(&cfg.Faults)
	cfg.Unreadable, cfg.Digest = !whole, digest(files, &cfg.Faults)

	parser, decoder := tree.Parser{Faults: &cfg.Faults}, tree.Decoder{Faults: &cfg.Faults}
	for _, f := range files {
		root := parser.Parse(f.name, f.dir, f.data)
		cfg.Unreadable = cfg.Unreadable || root.Kind == tree.Invalid
		if f.key != "" {
			if len(root.Keys) == 1 && root.Keys[0].Text == f.key && root.Items[0].Kind == tree.Map {
				cfg.Faults.Addf(root.At, "this file holds what stands under %q: remove that line", f.key)
				root = root.Items[0]
			}
			root = &tree.Node{Kind: tree.Map, Keys: []*tree.Node{{Kind: tree.Scalar, Text: f.key}}, Items: []*tree.Node{root}}
		}
		decoder.Decode(root, &cfg.File)
	}
	return cfg
}

func digest(files []file, faults *fault.List) (d tree.Digest) {
	h := sha256.New()
	for _, f := range files {
		_, _ = fmt.Fprintf(h, "%q %d\n", f.name, len(f.data))
		_, _ = h.Write(f.data)
	}
	_, _ = fmt.Fprint(h, faults.Lines())
	h.Sum(d[:0])
	return d
}
