package yamldoc

import (
	"net/url"
	"regexp"
	"slices"
	"strings"
)

const passwordKey = `(?i)(?:password|passwd|pwd|pass|secret|token|key|sig|signature)\s*=\s*`

// passwordForms each capture a password. Drivers differ on where one ends, so
// every reading counts. url.Parse won't do, since a URL that it refuses is the
// likeliest to be in an error.
var passwordForms = []*regexp.Regexp{
	regexp.MustCompile(`://[^\s:/@]*:([^\s/?#]+)@`),                   // db://user:password@host
	regexp.MustCompile(`://[^\s:/@]*:(\S+)@`),                         // the same, left unescaped
	regexp.MustCompile(`://([^\s:/?#@]+)@`),                           // https://token@host
	regexp.MustCompile(`^[^\s:/@]*:([^/].*)@`),                        // user:password@tcp(host)
	regexp.MustCompile(passwordKey + `(\S+)`),                         // host=db password=…
	regexp.MustCompile(passwordKey + `([^&#]+)`),                      // ?password=…&
	regexp.MustCompile(passwordKey + `([^;]+)`),                       // Server=db;Pwd=…;
	regexp.MustCompile(passwordKey + `(?:'(.+?)'|"(.+?)"|\{(.+?)\})`), // quoted
}

// passwordsIn returns the passwords in a URL or a DSN, as written and unescaped,
// since a driver's error may show one without the rest.
func passwordsIn(text string) (passwords []string) {
	if !strings.ContainsAny(text, "@=") {
		return nil
	}
	for _, form := range passwordForms {
		for _, m := range form.FindAllStringSubmatch(text, -1) {
			written := strings.Join(m[1:], "")
			inUser, _ := url.PathUnescape(written)
			inQuery, _ := url.QueryUnescape(written)
			passwords = append(passwords, written, inUser, inQuery)
		}
	}
	slices.Sort(passwords)
	return slices.Compact(passwords)
}
