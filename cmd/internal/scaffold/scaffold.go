// Package scaffold writes the first version of a service, a middleware or a
// controller. It never overwrites: it writes all of its files, or none.
package scaffold

import (
	"bytes"
	"embed"
	"errors"
	"fmt"
	"go/format"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"text/template"
)

//go:embed templates
var templates embed.FS

type file struct {
	path    string
	content []byte
}

func render(name, path string, data any) (file, error) {
	t, err := template.ParseFS(templates, name)
	if err != nil {
		return file{}, err
	}
	var out bytes.Buffer
	if err := t.Execute(&out, data); err != nil {
		return file{}, err
	}
	content := out.Bytes()
	if strings.HasSuffix(path, ".go") {
		content, err = format.Source(content)
	}
	return file{path, content}, err
}

// create writes files, and returns their paths.
func create(files []file) (paths []string, err error) {
	for _, f := range files {
		if _, err := os.Lstat(f.path); err == nil {
			return nil, fmt.Errorf("%s already exists, so nothing was written", f.path)
		}
	}
	var made []string
	for _, f := range files {
		if err := f.create(&made); err != nil {
			for _, path := range slices.Backward(made) {
				err = errors.Join(err, os.Remove(path))
			}
			return nil, err
		}
		paths = append(paths, f.path)
	}
	return paths, nil
}

// create adds to made what it creates, so that a failure can be undone.
func (f file) create(made *[]string) error {
	if err := makeDir(filepath.Dir(f.path), made); err != nil {
		return err
	}
	w, err := os.OpenFile(f.path, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o666)
	if err != nil {
		return err
	}
	*made = append(*made, f.path)
	_, err = w.Write(f.content)
	return errors.Join(err, w.Close())
}

func makeDir(dir string, made *[]string) error {
	if _, err := os.Stat(dir); !errors.Is(err, fs.ErrNotExist) || dir == filepath.Dir(dir) {
		return err
	}
	if err := makeDir(filepath.Dir(dir), made); err != nil {
		return err
	}
	if err := os.Mkdir(dir, 0o777); err != nil {
		return err
	}
	*made = append(*made, dir)
	return nil
}
