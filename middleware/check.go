package middleware

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"golang.org/x/net/http/httpguts"

	"github.com/shallot/shallot/pipeline"
)

// checkNames refuses names that can't be those of headers.
func checkNames(option string, names ...string) error {
	var errs []error
	for _, name := range names {
		if !httpguts.ValidHeaderFieldName(name) {
			errs = append(errs, fmt.Errorf("%s: %q is not a header name", option, name))
		}
	}
	return errors.Join(errs...)
}

// checkValue refuses text that a header can't carry. It may be a secret, so the
// error doesn't quote it.
func checkValue(option, value string) error {
	if strings.ContainsFunc(value, func(r rune) bool { return r < ' ' && r != '\t' || r == 0x7f }) {
		return fmt.Errorf("%s: a header can't hold a line break or a control character", option)
	}
	return nil
}

func checkFields(option string, fields map[string]string) error {
	var errs []error
	spelled := map[string]string{}
	for _, name := range slices.Sorted(maps.Keys(fields)) {
		errs = append(errs, checkNames(option, name), checkValue(option+"."+name, fields[name]))
		lower := strings.ToLower(name)
		if first, repeated := spelled[lower]; repeated {
			errs = append(errs, fmt.Errorf("%s: %q and %q are the same header", option, first, name))
		}
		// net/http would chunk the body as well, and no client could read it.
		if spelled[lower] = name; lower == "transfer-encoding" && fields[name] != "chunked" {
			errs = append(errs, fmt.Errorf("%s: %s is the server's to choose", option, name))
		}
	}
	return errors.Join(errs...)
}

func notNegative[T ~int | ~int64](option string, value T) error {
	if value < 0 {
		return fmt.Errorf("%s: can't be negative", option)
	}
	return nil
}

// tooLate is the warning of a hook that changes the response's headers.
func tooLate(role string) []string {
	if role != string(pipeline.AfterOutput) {
		return nil
	}
	return []string{"the response's headers have been sent by after_output: use before_output"}
}
