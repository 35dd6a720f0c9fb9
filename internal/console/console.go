// Package console owns the web page that searches a cluster and shows its matrix. The page holds no data:
// it asks the HTTP API as any client does, with the token that its user gives it. Every indexer serves it, and so does
// the command "colonnade console", which passes on only GET /v1/status, GET /v1/collections/{c} and POST /v1/collections/{c}/search.
package console

import (
	"embed"
	"io/fs"
	"net/http"
	"path"
)

//go:embed page
var page embed.FS

// policy lets the page load only its own files, and has the browser refuse to turn any string into markup.
const policy = "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; " +
	"base-uri 'none'; form-action 'none'; frame-ancestors 'none'; require-trusted-types-for 'script'; trusted-types 'none'"

// mediaTypes does not depend on the machine's own table, as package mime does.
var mediaTypes = map[string]string{
	".html": "text/html; charset=utf-8", ".css": "text/css; charset=utf-8", ".js": "text/javascript; charset=utf-8", ".svg": "image/svg+xml",
}

// Routes returns the handler of each of the page's files, by its pattern for an [http.ServeMux].
func Routes() map[string]http.Handler {
	routes := map[string]http.Handler{}
	files, _ := fs.Glob(page, "page/*") // The pattern is well formed.
	for _, file := range files {
		pattern := "GET /console/" + path.Base(file)
		if path.Base(file) == "index.html" {
			pattern = "GET /{$}"
		}
		routes[pattern] = serve(file)
	}
	return routes
}

func serve(file string) http.HandlerFunc {
	return func(w http.ResponseWriter, _ *http.Request) {
		content, _ := page.ReadFile(file) // It is embedded.
		header := w.Header()
		header.Set("Content-Type", mediaTypes[path.Ext(file)])
		header.Set("Content-Security-Policy", policy)
		header.Set("X-Content-Type-Options", "nosniff")
		header.Set("Cross-Origin-Opener-Policy", "same-origin")
		header.Set("Cross-Origin-Resource-Policy", "same-origin")
		// With no-referrer, a browser may send "Origin: null", which an indexer takes for another site.
		header.Set("Referrer-Policy", "same-origin")
		header.Set("Cache-Control", "no-cache")
		_, _ = w.Write(content) // The client has gone if this fails.
	}
}
