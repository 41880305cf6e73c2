package report

import (
	"cmp"
	"fmt"
	"reflect"
	"slices"
	"strings"

	"github.com/shallot/shallot/internal/edition"
	"github.com/shallot/shallot/internal/fault"
	"github.com/shallot/shallot/internal/startup/container"
	"github.com/shallot/shallot/internal/startup/yamldoc"
)

// sameEffect reports whether an option that is written in two ways does the same.
func sameEffect(old, next *container.Component, key string) bool {
	if effect := effectOf(optionsOf(old), key); effect != "" {
		return effect == effectOf(optionsOf(next), key)
	}
	return atDefault(old, key) && atDefault(next, key)
}

// effectOf words what an option comes to, for those of the built-ins whose default
// depends on other options, so that no tag can name it. For the rest it is "".
func effectOf(options reflect.Value, key string) string {
	if !options.IsValid() || !strings.HasSuffix(options.Type().PkgPath(), "/shallot/middleware") {
		return ""
	}
	text := func(field string) string { return options.FieldByName(field).String() }
	// Naming a header and no scheme admits a bare token, even in Authorization.
	bare := func() bool { return text("Header") != "" && text("Scheme") == "" }
	switch options.Type().Name() + "." + key {
	case "JWTOptions.header":
		return fmt.Sprint(strings.ToLower(cmp.Or(text("Header"), "Authorization")), bare())
	case "JWTOptions.scheme":
		return fmt.Sprint(cmp.Or(text("Scheme"), "Bearer"), bare())
	case "JWTOptions.algorithms":
		names, _ := reflect.TypeAssert[[]string](options.FieldByName("Algorithms"))
		if len(names) == 0 && text("Secret") != "" {
			names = []string{"HS256"}
		} else if len(names) == 0 && text("JWKS") != "" {
			names = []string{"RS256", "ES256", "EdDSA"}
		}
		return fmt.Sprint(slices.Sorted(slices.Values(names)))
	case "RateLimitOptions.fail":
		return cmp.Or(text("Fail"), edition.Number(options.FieldByName("edition").Int()).Defaults().RateLimitFail)
	case "RateLimitOptions.key":
		if text("Header") != "" {
			return "header"
		}
		return cmp.Or(text("Key"), "ip")
	}
	return ""
}

// optionsOf returns the zero Value if c was given no options struct.
func optionsOf(c *container.Component) reflect.Value {
	if c.Digests == nil {
		return reflect.Value{}
	}
	return reflect.Indirect(reflect.ValueOf(c.Declarers[len(c.Declarers)-1]))
}

// atDefault reports whether an option of c is unset, or set to what its unset tag
// says that the constructor would take. A default tag needs no such care, since
// it is filled in before anything is compared.
func atDefault(c *container.Component, key string) bool {
	if _, set := c.Digests[key]; !set {
		return true
	}
	options := optionsOf(c)
	if options.Kind() != reflect.Struct {
		return false
	}
	for _, f := range yamldoc.Fields(options.Type()) {
		if text, ok := f.Tag.Lookup("unset"); ok && f.Key == key {
			var faults fault.List
			value := reflect.New(f.Type)
			(&yamldoc.Decoder{Faults: &faults}).Decode((&yamldoc.Parser{Faults: &faults}).Parse("", "", []byte(text)), value.Interface())
			return reflect.DeepEqual(value.Elem().Interface(), options.FieldByIndex(f.Index).Interface())
		}
	}
	return false
}
