// Package mediatype gives a file its Content-Type.
package mediatype

import (
	"io"
	"mime"
	"net/http"
	"path"
	"strings"
)

const utf8Text = "; charset=utf-8"

// byExtension has the formats of the web. Package mime asks the host, where a
// small container knows few of them and a Windows registry may have them wrong.
var byExtension = map[string]string{
	".css": "text/css" + utf8Text, ".csv": "text/csv" + utf8Text, ".htm": "text/html" + utf8Text,
	".html": "text/html" + utf8Text, ".ics": "text/calendar" + utf8Text, ".js": "text/javascript" + utf8Text,
	".cjs": "text/javascript" + utf8Text, ".mjs": "text/javascript" + utf8Text, ".md": "text/markdown" + utf8Text,
	".txt": "text/plain" + utf8Text, ".vtt": "text/vtt" + utf8Text, ".xml": "text/xml" + utf8Text,

	".atom": "application/atom+xml", ".geojson": "application/geo+json", ".json": "application/json",
	".jsonld": "application/ld+json", ".map": "application/json", ".rss": "application/rss+xml",
	".toml": "application/toml", ".wasm": "application/wasm", ".webmanifest": "application/manifest+json",
	".xhtml": "application/xhtml+xml", ".yaml": "application/yaml", ".yml": "application/yaml",

	".apng": "image/apng", ".avif": "image/avif", ".bmp": "image/bmp", ".gif": "image/gif", ".heic": "image/heic",
	".ico": "image/vnd.microsoft.icon", ".jpeg": "image/jpeg", ".jpg": "image/jpeg", ".jxl": "image/jxl",
	".png": "image/png", ".svg": "image/svg+xml", ".tif": "image/tiff", ".tiff": "image/tiff", ".webp": "image/webp",

	".eot": "application/vnd.ms-fontobject", ".otf": "font/otf", ".ttf": "font/ttf", ".woff": "font/woff", ".woff2": "font/woff2",

	".aac": "audio/aac", ".flac": "audio/flac", ".m4a": "audio/mp4", ".mp3": "audio/mpeg", ".oga": "audio/ogg",
	".ogg": "audio/ogg", ".opus": "audio/ogg", ".wav": "audio/wav",

	".m3u8": "application/vnd.apple.mpegurl", ".m4s": "video/iso.segment", ".m4v": "video/mp4", ".mov": "video/quicktime",
	".mp4": "video/mp4", ".mpd": "application/dash+xml", ".ogv": "video/ogg", ".webm": "video/webm",

	".glb": "model/gltf-binary", ".gltf": "model/gltf+json",

	".epub": "application/epub+zip", ".gz": "application/gzip", ".pdf": "application/pdf",
	".tar": "application/x-tar", ".zip": "application/zip", ".zst": "application/zstd",
}

// OfTheWeb returns the type of a name in one of the web's formats, or "". It is
// the same on every host.
func OfTheWeb(name string) string { return byExtension[strings.ToLower(path.Ext(name))] }

// ByName returns the type that the name's extension stands for, or "".
func ByName(name string) string {
	if known := OfTheWeb(name); known != "" {
		return known
	}
	return mime.TypeByExtension(path.Ext(name))
}

// Sniff reads the start of content, and returns the type that it looks like.
func Sniff(content io.Reader) string {
	var start [512]byte
	n, _ := io.ReadFull(content, start[:])
	return http.DetectContentType(start[:n])
}
