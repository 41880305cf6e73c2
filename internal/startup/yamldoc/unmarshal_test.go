package yamldoc

import (
	"errors"
	"path/filepath"
	"reflect"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"gopkg.in/yaml.v3"
)

// login is written as user:password, or as a map.
type login struct {
	User, Word string
	Tries      int
	File       Path
}

func (l *login) UnmarshalYAML(n *yaml.Node) error {
	type plain login
	if n.Kind != yaml.ScalarNode {
		return n.Decode((*plain)(l))
	}
	var ok bool
	if l.User, l.Word, ok = strings.Cut(n.Value, ":"); !ok {
		return errors.New("no colon in " + n.Value)
	}
	return nil
}

type shout string

func (s *shout) UnmarshalYAML(unmarshal func(any) error) error {
	var text string
	err := unmarshal(&text)
	*s = shout(strings.ToUpper(text))
	return err
}

type foreign string

func (*foreign) UnmarshalYAML([]byte) error { return nil }

type ownTypes struct {
	Login  login
	Shouts []*shout
	Other  foreign
}

func TestUnmarshalYAMLIsCalled(t *testing.T) {
	t.Setenv("TRIES", "3")
	assert.Equal(t, ownTypes{Login: login{User: "ann", Word: "x"}, Shouts: []*shout{new(shout("HI"))}}, clean[ownTypes](t, "{login: 'ann:x', shouts: hi}"))
	assert.Equal(t, login{User: "007", Tries: 3, File: Path(filepath.Join("conf", "f"))}, clean[login](t, `{user: "007", word: "", tries: "${TRIES}", file: f}`))
	assert.Equal(t, "c.yaml:1:8: login: no colon in ann", read[ownTypes]("login: ann").faults)
	assert.Contains(t, read[ownTypes]("login: {tries: x}").faults, "login: line 1: cannot unmarshal")
}

func TestWhatUnmarshalYAMLMissesIsWarnedOf(t *testing.T) {
	assert.Contains(t, read[ownTypes]("login: {user: ann, treis: 3}").warnings, `c.yaml:1:20: login: the UnmarshalYAML method of yamldoc.login doesn't read the key "treis"`)
	assert.Contains(t, read[ownTypes]("other: x").warnings, "the UnmarshalYAML method of yamldoc.foreign is not called")
}

func TestUnmarshalYAMLRevealsNoVariable(t *testing.T) {
	t.Setenv("LOGIN", "annabel:hunter2")
	t.Setenv("BAD", "hunter2")
	o := read[ownTypes]("login: ${LOGIN}")
	shown := Redact(reflect.ValueOf(o.value), o.node)
	assert.Equal(t, map[string]any{"login": Hidden}, shown.Values)
	assert.NotContains(t, shown.Scrub("hunter2 is too short"), "hunter2")
	assert.Equal(t, "c.yaml:1:8: login: want a valid yamldoc.login, not the value of ${BAD}: no colon in [hidden]", read[ownTypes]("login: ${BAD}").faults)
}
