package command

import (
	"bytes"
	"cmp"
	"encoding/json"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/shallot/shallot/internal/views/openapi"
)

func (in *invocation) openAPICommand() *cobra.Command {
	var output, committed NonEmpty
	c := &cobra.Command{
		Use:   "openapi [--server NAME] [-o FILE] [--check FILE]",
		Short: "Print a server's OpenAPI document, with what its middleware adds",
		Long:  "Print a server's OpenAPI 3.1 document as JSON, with what its middleware adds. It opens no port and runs no constructor.",
		Args:  arguments(),
		RunE:  func(*cobra.Command, []string) error { return in.openAPI(string(output), string(committed)) },
	}
	in.planFlags(c)
	in.serverFlag(c, "describe the server `NAME` (default http, or the only one)")
	c.Flags().VarP(&output, "output", "o", "the `FILE` to write, instead of stdout")
	c.Flags().Var(&committed, "check", "write nothing, and exit 1 if the document in `FILE` is stale")
	return c
}

func (in *invocation) openAPI(output, committed string) error {
	switch ext := strings.ToLower(filepath.Ext(output)); {
	case output != "" && committed != "":
		return Usagef("--check writes nothing, so it can't go with -o")
	case ext == ".yaml" || ext == ".yml":
		return Usagef("-o %s names a YAML file, but the document is JSON: end the name in .json", output)
	}
	p, servers, err := in.plan()
	if err != nil {
		return err
	}
	server, err := oneServer(p, servers)
	if err != nil {
		return err
	}
	doc, err := openapi.Render(server)
	switch {
	case err != nil:
		return err
	case committed != "":
		return checkDocument(committed, doc)
	}
	return in.write(cmp.Or(output, "-"), "document", doc)
}

// checkDocument compares values and not bytes, so that a formatter may touch the file.
func checkDocument(path string, fresh []byte) error {
	data, err := os.ReadFile(path)
	if err != nil {
		return fmt.Errorf("can't read the document to check: %w", err)
	}
	if err := json.Unmarshal(data, new(any)); err != nil {
		return fmt.Errorf("%s is not JSON (%w): write it again with -o", path, err)
	}
	if at, differs := difference(exactJSON(data), exactJSON(fresh)); differs {
		return fmt.Errorf("%s is stale, first at %s: write it again with -o", path, strings.Join(append([]string{"the document"}, at...), " > "))
	}
	return nil
}

// exactJSON decodes valid JSON, and keeps every digit.
func exactJSON(data []byte) (v any) {
	d := json.NewDecoder(bytes.NewReader(data))
	d.UseNumber()
	_ = d.Decode(&v)
	return v
}

// difference returns the keys that lead to the first place where a and b differ.
func difference(a, b any) (keys []string, differs bool) {
	left, _ := a.(map[string]any)
	right, _ := b.(map[string]any)
	if left == nil || right == nil {
		return nil, !reflect.DeepEqual(a, b)
	}
	for _, key := range slices.Sorted(slices.Values(slices.AppendSeq(slices.Collect(maps.Keys(left)), maps.Keys(right)))) {
		x, inLeft := left[key]
		y, inRight := right[key]
		if inner, differs := difference(x, y); differs || inLeft != inRight {
			return append([]string{key}, inner...), true
		}
	}
	return nil, false
}
