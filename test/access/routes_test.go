package access_test

import (
	"context"
	"crypto/tls"
	"encoding/json"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/colonnade-search/colonnade/client"
	"github.com/colonnade-search/colonnade/test/localcluster"
)

// weaker lists the routes that need less than admin. A route that is added, and not named here, must need admin.
var weaker = map[string]string{
	"GET /healthz": "anyone", "GET /readyz": "anyone",
	"POST /v1/collections/{collection}/documents":        "write",
	"DELETE /v1/collections/{collection}/documents/{id}": "write",
	"GET /v1/collections/{collection}/documents/{id}":    "read",
	"GET /v1/collections/{collection}/search":            "read",
	"GET /v1/collections/{collection}/state":             "read",
	"GET /v1/collections/{collection}":                   "read",
	"GET /v1/collections/{collection}/rebuild":           "read",

	"PUT /v1/collections/{collection}/documents/{id}":   "write",
	"PATCH /v1/collections/{collection}/documents/{id}": "write",
	"POST /v1/collections/{collection}/create":          "write",
	"POST /v1/collections/{collection}/operations":      "write",

	"POST /v1/collections/{collection}/delete":                   "write",
	"POST /v1/collections/{collection}/search":                   "read",
	"POST /v1/collections/{collection}/watch":                    "read",
	"POST /v1/collections/{collection}/cursors":                  "read",
	"GET /v1/collections/{collection}/cursors/{cursor}":          "read",
	"DELETE /v1/collections/{collection}/cursors/{cursor}":       "read",
	"POST /v1/collections/{collection}/cursors/{cursor}/rows":    "read",
	"POST /v1/collections/{collection}/cursors/{cursor}/restart": "read",
	"POST /v1/collections/{collection}/cursors/{cursor}/find":    "read",
	"GET /v1/collections/{collection}/cursors/{cursor}/position": "read",
	"GET /v1/collections/{collection}/cursors/{cursor}/compare":  "read",
	"GET /v1/collections/{collection}/cursors/{cursor}/value":    "read",

	"GET /v1/collections/{collection}/files":             "read",
	"POST /v1/collections/{collection}/scope/statistics": "read",
	"POST /v1/collections/{collection}/scope/priority":   "read",

	"GET /v1/collections": "read", "GET /v1/aliases": "read",

	"GET /v1/status": "read", "GET /v1/row": "read", "GET /v1/settings": "read", "GET /metrics": "read", "GET /openapi.json": "read",
	"POST /fsiadm/indexer_info/{method}": "read",
}

// filtered lists the routes that name no collection, and still take a token that is limited to some.
var filtered = []string{"GET /v1/collections", "GET /v1/aliases"}

var strength = []string{"anyone", "read", "write", "admin"}

func TestWhoIsLetIn(t *testing.T) {
	t.Parallel()
	ca := newCA()
	s := startSecured(t, 1, ca)
	row := s.Row(0, 0)
	for _, collection := range []string{"books", "hidden"} {
		must(row.Client.Feed(t.Context(), collection, []byte(`{"id":"1"}`), client.FeedOptions{WaitVisible: true}))
	}
	t.Run("a certificate from the CA with the cluster's name makes a peer and an admin", func(t *testing.T) { testCertificates(t, ca, row) })
	t.Run("the command line takes a token and a CA", func(t *testing.T) { testCommandLine(t, ca, s) })
	t.Run("every route refuses a missing or too weak token", func(t *testing.T) { testRoutes(t, ca, row) })
	if log := string(must(os.ReadFile(row.LogFile))); strings.Contains(log, "-secret-") {
		t.Errorf("a token is in the log:\n%s", log)
	}
}

func allRoutes(t *testing.T, ca identity, row *localcluster.Member) (routes []string) {
	_, body := send(trusting(ca), http.MethodGet, row.URL+"/openapi.json", bearer("read")...)
	var document struct{ Paths map[string]map[string]any }
	check(json.Unmarshal([]byte(body), &document))
	for path, methods := range document.Paths {
		for method := range methods {
			for _, name := range []string{"indexer_admin", "indexer_info", "Indexer_Info"} {
				routes = append(routes, strings.ToUpper(method)+" "+strings.Replace(path, "{interface}", name, 1))
			}
		}
	}
	slices.Sort(routes)
	for route := range weaker {
		if !slices.Contains(routes, route) {
			t.Errorf("there is no route %s", route)
		}
	}
	return slices.Compact(routes)
}

func testRoutes(t *testing.T, ca identity, row *localcluster.Member) {
	for _, route := range allRoutes(t, ca, row) {
		need := "admin"
		if role, ok := weaker[route]; ok {
			need = role
		}
		method, pattern, _ := strings.Cut(route, " ")
		for _, collection := range []string{"books", "hidden"} {
			url := row.URL + strings.NewReplacer("{collection}", collection, "{id}", "1", "{method}", "get_collection_names").Replace(pattern)
			for _, caller := range []string{"", "unknown", "read.books", "write.books", "admin.books", "read", "write", "admin"} {
				role, limit, _ := strings.Cut(caller, ".")
				want := 0
				switch {
				case need == "anyone":
				case !slices.Contains(strength, role):
					want = http.StatusUnauthorized
				case slices.Contains(filtered, route):
				case slices.Index(strength, role) < slices.Index(strength, need), limit != "" && (limit != collection || !strings.Contains(pattern, "{collection}")):
					want = http.StatusForbidden
				}
				headers := bearer(caller)
				if caller == "" {
					headers = nil
				}
				status, body := send(trusting(ca), method, url, headers...)
				if refused := status == http.StatusUnauthorized || status == http.StatusForbidden; status == 0 || refused != (want != 0) || refused && status != want {
					t.Errorf("%s in %s as %q: got %d %s, want %d (0 for any answer)", route, collection, caller, status, body, want)
				}
				if limit != "" && (collection != "hidden" || slices.Contains(filtered, route)) && strings.Contains(body, "hidden") {
					t.Errorf("%s as %q names another collection: %s", route, caller, body)
				}
			}
			status, body := send(nil, method, strings.Replace(url, "https:", "http:", 1), bearer("admin")...)
			if (status == http.StatusOK) != (need == "anyone") || need != "anyone" && !strings.Contains(body, "use https") {
				t.Errorf("%s with no TLS: got %d %s", route, status, body)
			}
		}
	}
	if status, body := send(trusting(ca), http.MethodGet, row.URL); status != http.StatusOK {
		t.Errorf("the console with no token: got %d %s", status, body)
	}
	if status, body := send(nil, http.MethodGet, strings.Replace(row.URL, "https:", "http:", 1)); !strings.Contains(body, "use https") {
		t.Errorf("the console with no TLS: got %d %s", status, body)
	}
	for _, path := range []string{"/nowhere", "/healthz", "/v1/status"} {
		if status, body := send(trusting(ca), http.MethodPatch, row.URL+path); status != http.StatusUnauthorized {
			t.Errorf("PATCH %s with no token: got %d %s", path, status, body)
		}
		for _, caller := range []string{"admin", "unknown"} {
			if status, body := send(nil, http.MethodPatch, strings.Replace(row.URL, "https:", "http:", 1)+path, bearer(caller)...); !strings.Contains(body, "use https") {
				t.Errorf("PATCH %s with no TLS as %s: got %d %s", path, caller, status, body)
			}
		}
	}
}

func testCertificates(t *testing.T, ca identity, row *localcluster.Member) {
	// A peer that names no seat is let in, and then told that it has the wrong one.
	const asPeer = http.StatusConflict
	for name, tc := range map[string]struct {
		config    *tls.Config
		api, peer int
	}{
		"the right one": {ca.issue(serverName).shownIn(trusting(ca)), http.StatusBadRequest, asPeer},
		"none":          {trusting(ca), http.StatusUnauthorized, 0},
		"another name":  {ca.issue("other.test.svc").shownIn(trusting(ca)), http.StatusUnauthorized, 0},
		"a wildcard":    {ca.issue("*.test.svc").shownIn(trusting(ca)), http.StatusUnauthorized, 0},
		"another CA":    {newCA().issue(serverName).shownIn(trusting(ca)), 0, 0},
	} {
		api, _ := send(tc.config, http.MethodPut, row.URL+"/v1/plan")
		peer, _ := send(tc.config, http.MethodPost, "https://"+row.PeerAddr+"/peer/v1/ping")
		if api != tc.api || peer != tc.peer {
			t.Errorf("%s: got %d from the API and %d from the peers' port, want %d and %d", name, api, peer, tc.api, tc.peer)
		}
	}
	if status, _ := send(nil, http.MethodPost, "http://"+row.PeerAddr+"/peer/v1/ping"); status == asPeer {
		t.Error("the peers' port speaks plain HTTP")
	}
}

// run checks that a command prints a text, and no token.
func run(t *testing.T, token, want string, args ...string) {
	t.Helper()
	binary := localcluster.Binary(t)
	ctx, cancel := context.WithTimeout(t.Context(), patience)
	defer cancel()
	cmd := exec.CommandContext(ctx, binary, args...)
	cmd.Env, cmd.Stdin = append(os.Environ(), "COLONNADE_TOKEN="+token), strings.NewReader(`{"id":"2"}`)
	if output, _ := cmd.CombinedOutput(); !strings.Contains(string(output), want) || strings.Contains(string(output), "-secret-") {
		t.Errorf("%v printed %q, want %q", args, output, want)
	}
}

func testCommandLine(t *testing.T, ca identity, s secured) {
	url := "--url=" + s.Row(0, 0).URL
	caFile := "--ca-file=" + filepath.Join(mount(t.TempDir(), files{"ca": "\uFEFF" + strings.ReplaceAll(ca.pem(), "\n", "\r\n")}), "ca")
	trusted := func(args ...string) []string { return append(args, url, caFile, "--tls-server-name", serverName) }
	run(t, "", "1 document", trusted("feed", "books", "-", "--token-file", filepath.Join(s.tokensDir, "write.books"))...)
	run(t, tokenOf("read")+"\n", "2 documents found", trusted("search", "books", "")...)
	run(t, tokenOf("read"), "needs a token with the role write", trusted("feed", "books", "-")...)
	run(t, "", "--token-file FILE or $COLONNADE_TOKEN", trusted("status")...)
	run(t, "", "--token-file: no such file", trusted("status", "--token-file", tokenOf("read"))...)
	run(t, "", "--token is kubectl's", trusted("status", "--token", tokenOf("read"))...)
	run(t, tokenOf("read"), "Name its CA with --ca-file", "status", url)
	run(t, tokenOf("read"), "use https", "status", strings.Replace(url, "https:", "http:", 1))
	run(t, tokenOf("read"), "need a --url that starts with https", "status", strings.Replace(url, "https:", "http:", 1), caFile)
}

func TestWithNoTokensBrowsersAreKeptOut(t *testing.T) {
	t.Parallel()
	standalone, row := localcluster.NewStandalone(t), localcluster.New(t, localcluster.Config{Columns: 1, Rows: 1}).Row(0, 0)
	for _, m := range []*localcluster.Member{standalone, row} {
		for _, tc := range []struct {
			headers []string
			refused bool
		}{
			{nil, false},
			{[]string{"Host", "LocalHost:8080"}, false},
			{[]string{"Host", "[::1]"}, false},
			{[]string{"Origin", m.URL, "Sec-Fetch-Site", "same-origin"}, false},
			{[]string{"Sec-Fetch-Site", "none"}, false},
			{[]string{"Host", "site.example", "Origin", "http://site.example"}, m == standalone},
			{[]string{"Host", "127.0.0.1.example"}, m == standalone},
			{[]string{"Origin", "http://site.example"}, true},
			{[]string{"Origin", "http://127.0.0.1:1"}, true},
			{[]string{"Origin", "null"}, true},
			{[]string{"Sec-Fetch-Site", "cross-site"}, true},
			{[]string{"Sec-Fetch-Site", "same-site"}, true},
		} {
			for method, path := range map[string]string{http.MethodGet: "/v1/status", http.MethodPost: "/v1/collections/c/documents"} {
				if status, body := send(nil, method, m.URL+path, tc.headers...); status != map[bool]int{false: http.StatusOK, true: http.StatusForbidden}[tc.refused] {
					t.Errorf("%s, %s with %q: got %d %s", m.Name, method, tc.headers, status, body)
				}
			}
		}
	}
}
