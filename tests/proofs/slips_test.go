package proofs_test

import "testing"

func assertVerdicts(t *testing.T, cases map[string]string) {
	for yaml, want := range cases {
		t.Run("", func(t *testing.T) {
			t.Log(yaml)
			assertVerdict(t, want, verdict(yaml))
		})
	}
}

func TestASlipInAMetadataValueIsWarnedOf(t *testing.T) {
	meta := func(pairs string) string { return "routes: {http: [{path: /a, handler: echo, meta: {" + pairs + "}}]}" }
	assertVerdicts(t, map[string]string{
		meta("deprecated: ture"):                  `warned.*write true or false`,
		meta("deprecated: no"):                    `warned.*marks the route as deprecated`,
		meta("shallot.rpc: true"):                 "warned.*write unary, or stream",
		meta("shallot.rpc: stream"):               "",
		meta("openapi: hiden"):                    `warned.*write hidden or shown`,
		meta("deprecated: true, openapi: hidden"): "",
		meta("deprecated: false, openapi: shown"): "",
		meta("deprecated: '2030-01-01'"):          "",
	})
}

func TestTwoCORSOnOneRequestAreWarnedOf(t *testing.T) {
	const narrow = "use: cors, with: {origins: 'https://a.example.com'}"
	const route, global = "routes: {http: [{path: /*, handler: echo", "middlewares: {http: [cors]}\n"
	const hook = "hooks: {http: [{event: before_serve, use: cors}]}\n"
	assertVerdicts(t, map[string]string{
		global + route + ", middleware: [{" + narrow + "}]}]}":                "warned.*cors runs twice",
		hook + route + ", middleware: [{" + narrow + "}]}]}":                  "warned.*cors runs twice",
		global + route + ", without: cors, middleware: [{" + narrow + "}]}]}": "",
		global + hook + route + "}]}":                                         "",

		"middlewares: {http: [{use: cors, match: /a/*}, {" + narrow + ", match: /b/*}]}\n" + route + "}]}": "",
	})
}

func TestAStripPrefixThatStartsNoPathIsWarnedOf(t *testing.T) {
	const proxy = "{use: proxy, with: {to: 'http://127.0.0.1:1', strip_prefix: /api/v1/}}"
	on := func(path, more string) string {
		return "routes: {http: [{path: '" + path + "', handler: " + proxy + more + "}]}"
	}
	const named = "dependencies: {up: " + proxy + "}\nroutes: {http: [{path: /health, handler: up}"
	assertVerdicts(t, map[string]string{
		on("/v1/*", ""):                           "warned.*strip_prefix has no effect",
		on("/api", ""):                            "warned.*strip_prefix has no effect",
		on("/api/v10/*", ", middleware: etag"):    "warned.*strip_prefix has no effect",
		named + "]}":                              "warned.*strip_prefix has no effect",
		named + ", {path: /api/*, handler: up}]}": "",
		on("/v1/*", ", middleware: auth"):         "", // which might rewrite the path
		on("/*", ""):                              "",
		on("/api/v1", ""):                         "",
		on("/api/v1/", ""):                        "",
		on("/api/{version}/users", ""):            "",
	})
}
