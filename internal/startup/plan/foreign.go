package plan

import (
	"fmt"
	"path"
	"regexp"
	"slices"
	"strings"
)

var (
	goFrameHost = regexp.MustCompile(`(?i)@((?:(?:\*|\{\w+\}|[a-z0-9-]+)\.)+[a-z]{2,}|localhost|\d+\.\d+\.\d+\.\d+)(?::\d+)?(?:,[^/]+)?$`)
	// fileTypes end names such as logo@2x.png, which hold no host.
	fileTypes = strings.Fields(".atom .avif .css .csv .gif .gz .htm .html .ico .jpeg .jpg .js .json .map .mjs .pdf .png .rss .svg .tgz .txt .webp .xml .zip")

	leadingMethod    = regexp.MustCompile(`^([A-Za-z,]+)(?::| +)/`)
	foreignParameter = regexp.MustCompile(`/<(?:\w+:)?(\w+)>(?:/|$)`)
	severalPatterns  = regexp.MustCompile(`[,| ]/`)
	constraints      = regexp.MustCompile(`\{.*\}`)
)

// ForeignSyntax returns the fix for a pattern that is written as in another framework, or "".
func ForeignSyntax(text string) string {
	if !strings.ContainsAny(text, "@<,| :") {
		return ""
	}
	if m := leadingMethod.FindStringSubmatch(text); m != nil {
		return fmt.Sprintf("give the method %s apart from the path", m[1])
	}
	if m := goFrameHost.FindStringSubmatch(text); m != nil && !slices.Contains(fileTypes, strings.ToLower(path.Ext(m[1]))) {
		return fmt.Sprintf("for a host, write the path alone with host: %s, or core.Host (for the character itself, write %%40)", m[1])
	}
	if m := foreignParameter.FindStringSubmatch(text); m != nil {
		return fmt.Sprintf("for a parameter, write {%s}", m[1])
	}
	switch plain := constraints.ReplaceAllString(text, "{}"); {
	case severalPatterns.MatchString(plain):
		return "for several patterns, write an entry for each"
	case strings.HasSuffix(plain, " "):
		return "remove the space at its end (for the character itself, write %20)"
	}
	return ""
}
