//go:build integration

package console_test

import (
	"bufio"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/chromedp/chromedp"
	"github.com/chromedp/chromedp/kb"

	"github.com/colonnade-search/colonnade/client"
	"github.com/colonnade-search/colonnade/test/localcluster"
)

const (
	adminToken   = "admin-0123456789abcdef"
	readToken    = "read-0123456789abcdef"
	limitedToken = "limited-0123456789abcdef"
)

// send takes headers as name and value in turn.
func send(method, url string, headers ...string) int {
	request := must(http.NewRequest(method, url, strings.NewReader("{}")))
	for i := 0; i < len(headers); i += 2 {
		request.Header.Set(headers[i], headers[i+1])
	}
	request.Host = request.Header.Get("Host")
	response := must(http.DefaultClient.Do(request))
	defer func() { _ = response.Body.Close() }()
	return response.StatusCode
}

func TestWhoMayUseTheConsole(t *testing.T) {
	t.Parallel()
	tokens := t.TempDir()
	for name, content := range map[string]string{"admin": adminToken, "read": readToken, "read.limited": limitedToken + "\nlogbook"} {
		check(os.WriteFile(filepath.Join(tokens, name), []byte(content), 0o600))
	}
	row := localcluster.New(t, localcluster.Config{
		Columns: 1, Rows: 1, Args: []string{"--tokens-dir", tokens}, ClientOptions: []client.Option{client.WithToken(adminToken)},
	}).Row(0, 0)
	feed(t, row.Client, "logbook", logbook()...)
	b := newTab(t)
	t.Run("the page asks for a token and has its rights", func(t *testing.T) { testTokens(tab{t, b.ctx}, row) })
	t.Run("the command lets only its own address in, and only to read", func(t *testing.T) { testCommand(tab{t, b.ctx}, row) })
	t.Run("with no tokens another site can link to the page and do no more", func(t *testing.T) { testOtherSites(tab{t, b.ctx}) })
}

func testTokens(b tab, row *localcluster.Member) {
	b.do(chromedp.Navigate(row.URL))
	b.shows("#sign-in", "needs a token")
	b.press("wrong" + kb.Enter)
	b.shows("#sign-in", "The token was refused")
	b.screenshot("token")
	b.press("two words" + kb.Enter)
	b.shows("#sign-in", "no space")
	b.press(readToken + kb.Enter)
	b.shows("#total", "of 240 documents")
	b.is("location.href.includes('"+readToken+"') || localStorage.length > 0 || document.cookie !== ''", "false")

	b.follow("Forget the token")
	b.shows("#sign-in", "needs a token")
	b.press(limitedToken + kb.Enter)
	b.shows("#search-problem", "type the name")
	b.tabTo("Collection")
	b.press("logbook" + kb.Enter)
	b.shows("#total", "of 240 documents")
	b.follow("Cluster")
	b.shows("#cluster-problem", "not limited to collections")
}

func testCommand(b tab, row *localcluster.Member) {
	// This opener only says what it was given.
	dir := b.TempDir()
	check(os.WriteFile(filepath.Join(dir, "xdg-open"), []byte("#!/bin/sh\necho \"$@\" >\"$0.arguments\"\n"), 0o700))
	cmd := exec.CommandContext(b.Context(), localcluster.Binary(b), "console", "--cluster", "demo", "--kubeconfig", kubeconfigFor(b.T, row))
	cmd.Env, cmd.Stderr = append(os.Environ(), "PATH="+dir, "TMPDIR="+dir), b.Output()
	stdout := must(cmd.StdoutPipe())
	check(cmd.Start())
	address := strings.TrimSpace(strings.TrimPrefix(must(bufio.NewReader(stdout).ReadString('\n')), "The console is at "))
	base, key, _ := strings.Cut(address, "/#token=")
	if !strings.HasPrefix(base, "http://127.0.0.1:") || len(key) < 26 || key == adminToken {
		b.Fatalf("the address is %q", address)
	}
	var file string
	for deadline := time.Now().Add(patience); file == "" && time.Now().Before(deadline); time.Sleep(20 * time.Millisecond) {
		arguments, _ := os.ReadFile(filepath.Join(dir, "xdg-open.arguments"))
		file = strings.TrimSpace(string(arguments))
	}
	if info, err := os.Stat(file); err != nil || info.Mode().Perm() != 0o600 {
		b.Fatalf("the opener got %q (%v), want only a private file", file, err)
	}

	b.do(chromedp.Navigate(base))
	b.shows("#sign-in", "open the whole address")
	b.do(chromedp.Navigate("file://" + file))
	b.shows("#total, #facets", "of 240 documents", "Petrel 60")
	b.is("location.href.includes('"+key+"')", "false")
	b.search("a ) b")
	b.is(`(q => q.value.slice(q.selectionStart, q.selectionEnd))(document.activeElement)`, ")")
	b.follow("Cluster")
	b.shows("#matrix", "local-0-0", "Master")

	withKey := []string{"Authorization", "Bearer " + key}
	for _, tc := range []struct {
		request string
		headers []string
		want    int
	}{
		{"POST /v1/collections/logbook/search", withKey, http.StatusOK},
		{"POST /v1/collections/logbook/search", nil, http.StatusUnauthorized},
		{"GET /v1/collections/logbook", []string{"Authorization", "Bearer " + key[1:]}, http.StatusUnauthorized},
		{"GET /v1/status", nil, http.StatusUnauthorized},
		{"GET /v1/status", append([]string{"Host", "site.example:80"}, withKey...), http.StatusForbidden},
		{"OPTIONS /v1/status", nil, http.StatusMethodNotAllowed},
		{"DELETE /v1/collections/logbook", withKey, http.StatusMethodNotAllowed},
		{"POST /v1/collections/logbook/delete", withKey, http.StatusNotFound},
		{"POST /v1/collections/logbook%2Fdelete%3F/search", withKey, http.StatusBadRequest},
	} {
		method, path, _ := strings.Cut(tc.request, " ")
		if got := send(method, base+path, tc.headers...); got != tc.want {
			b.Errorf("%s with %q: got %d, want %d", tc.request, tc.headers, got, tc.want)
		}
	}

	check(cmd.Process.Signal(os.Interrupt))
	if err := cmd.Wait(); err != nil {
		b.Errorf("an interrupt ends the command with %v", err)
	}
	if _, err := os.Stat(file); err == nil {
		b.Errorf("%s is left behind", file)
	}
}

func testOtherSites(b tab) {
	standalone := localcluster.NewStandalone(b)
	site := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		_, _ = io.WriteString(w, `<!doctype html><link rel="icon" href="data:,"><a href="`+standalone.URL+`">Console</a>`)
	}))
	defer site.Close()
	b.do(chromedp.Navigate(site.URL))
	b.run(fmt.Sprintf(`fetch(%q, {method: "POST", mode: "no-cors", body: '{"id": "1"}'}).finally(() => window.sent = true), undefined`, standalone.URL+"/v1/collections/planted/documents"))
	b.is("window.sent", "true")
	b.follow("Console")
	b.shows("#search-problem", "No collection is listed")
	if got := send(http.MethodGet, standalone.URL, "Host", "site.example"); got != http.StatusForbidden {
		b.Errorf("under another site's name the page gets %d", got)
	}
}
