package yamldoc

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
)

// MaxSecret bounds a file of secrets: one that ${file:…} names, or one of variables.
const MaxSecret = 1 << 20

// SecretFile is the outcome of reading such a file.
type SecretFile struct {
	Data []byte
	Err  error // which doesn't have the path
}

// ReadSecret refuses what might never end, such as a pipe.
func ReadSecret(path string) SecretFile {
	switch info, err := os.Stat(path); {
	case err != nil:
		return SecretFile{Err: withoutPath(err)}
	case info.IsDir():
		return SecretFile{Err: errors.New("it is a directory")}
	case !info.Mode().IsRegular():
		return SecretFile{Err: errors.New("it is a pipe or a device, which a reload couldn't read again")}
	}
	data, err := ReadBounded(path)
	return SecretFile{data, err}
}

// ReadBounded reads a file of at most MaxSecret bytes. Its error doesn't have the path.
func ReadBounded(path string) ([]byte, error) {
	f, err := os.Open(path)
	if err != nil {
		return nil, withoutPath(err)
	}
	defer func() { _ = f.Close() }()
	data, err := io.ReadAll(io.LimitReader(f, MaxSecret+1))
	if len(data) > MaxSecret {
		return nil, errors.New("the file exceeds the limit of 1 MiB")
	}
	return data, withoutPath(err)
}

func withoutPath(err error) error {
	if pathErr, ok := errors.AsType[*fs.PathError](err); ok {
		return pathErr.Err
	}
	return err
}

// fileValue returns what ${file:written} stands for.
func (c *converter) fileValue(n *Node, written string, depth int) (string, error) {
	name := "file:" + written
	n.Env, n.expected, n.fromFile = cmp.Or(n.Env, name), name, true
	var ofPath Node
	path, err := c.substitute(&ofPath, written, depth+1)
	switch {
	case err != nil:
		return "", err
	case path == "":
		return "", fmt.Errorf("${%s} names no file", name)
	}
	var file SecretFile
	if !ofPath.Unknown {
		file = c.secretFile(Path(path).RelativeTo(c.dir))
	}
	switch {
	case ofPath.Unknown:
		return c.standIn(n, ofPath.Env), nil
	case c.AllowUnset && (errors.Is(file.Err, fs.ErrNotExist) || errors.Is(file.Err, fs.ErrPermission)):
		return c.standIn(n, name), nil
	case file.Err != nil: // A variable may hold the secret in place of its path, so that isn't shown.
		return "", fmt.Errorf("can't read ${%s}: %w%s", name, file.Err, c.pathHint(path))
	}
	data := bytes.TrimPrefix(file.Data, []byte("\ufeff"))
	if bytes.HasPrefix(data, []byte("\xff\xfe")) && utf16Order(data[2:]) != nil {
		return "", fmt.Errorf("can't read ${%s}: it is UTF-16, as PowerShell writes it: save it as UTF-8", name)
	}
	if line, ended := bytes.CutSuffix(data, []byte("\n")); ended {
		data = bytes.TrimSuffix(line, []byte("\r"))
	}
	n.secrets = append(n.secrets, string(data))
	if lines := strings.Split(string(data), "\n"); len(lines) > 1 && len(lines) <= 100 { // a parser may quote one
		n.secrets = append(n.secrets, slices.DeleteFunc(lines, func(line string) bool { return len(strings.TrimSpace(line)) < 6 })...)
	}
	return string(data), nil
}

// secretFile reads each file once, so that all its mentions agree.
func (p *Parser) secretFile(path string) SecretFile {
	file, read := p.Files[path]
	if !read {
		if file = ReadSecret(path); p.Files == nil {
			p.Files = map[string]SecretFile{}
		}
		p.Files[path] = file
	}
	return file
}

func (c *converter) pathHint(path string) string {
	switch {
	case strings.Contains(path, ":-"):
		return " (a file has no default, but may be one: ${NAME:-${file:PATH}})"
	case filepath.IsAbs(path):
		return ""
	}
	return " (the path is relative to " + cmp.Or(c.dir, "the working directory") + ")"
}

// RefuseSecret reports a value from a file where it would be shown, and whether it has.
func (d *Decoder) RefuseSecret(n *Node) bool {
	if n.fromFile && n.Kind == Scalar {
		d.Faults.Addf(n.At, "%sa file's content is a secret, and this value is shown by commands and errors: use ${file:…} only in options, settings and meta", d.prefix())
	}
	return n.fromFile && n.Kind == Scalar
}
