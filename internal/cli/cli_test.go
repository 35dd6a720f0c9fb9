package cli

import (
	"bufio"
	"context"
	"io"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

// outcome is what a user sees of one command.
type outcome struct {
	code           int
	stdout, stderr string
}

func runWith(ctx context.Context, stdin io.Reader, args ...string) outcome {
	var stdout, stderr strings.Builder
	code := run(ctx, append([]string{"colonnade"}, args...), stdin, &stdout, &stderr)
	return outcome{code, stdout.String(), stderr.String()}
}

func colonnade(t *testing.T, args ...string) outcome {
	return runWith(t.Context(), strings.NewReader(""), args...)
}

// expect checks the exit code, and that the parts are in the output in order.
func (o outcome) expect(t *testing.T, code int, parts ...string) {
	t.Helper()
	rest := o.stdout + o.stderr
	for _, part := range parts {
		var found bool
		if _, rest, found = strings.Cut(rest, part); !found {
			t.Errorf("%q is not in its place in:\n%s%s", part, o.stdout, o.stderr)
			break
		}
	}
	if o.code != code {
		t.Errorf("the exit code is %d, want %d, after:\n%s%s", o.code, code, o.stdout, o.stderr)
	}
}

// serve runs the serve command until the test ends, and returns the flag that reaches it.
func serve(t *testing.T, more ...string) string {
	t.Helper()
	args := append([]string{"colonnade", "serve", "--data", t.TempDir(), "--listen", "127.0.0.1:0"}, more...)
	greeting, stdout := io.Pipe()
	code := make(chan int, 1)
	go func() {
		code <- run(t.Context(), args, nil, stdout, t.Output())
		_ = stdout.Close()
	}()
	t.Cleanup(func() {
		if got := <-code; got != 0 {
			t.Errorf("serve ended with the exit code %d", got)
		}
	})
	line, _ := bufio.NewReader(greeting).ReadString('\n')
	go func() { _, _ = io.Copy(io.Discard, greeting) }()
	_, url, found := strings.Cut(strings.TrimSpace(line), " at ")
	if !found {
		t.Fatalf("serve printed %q", line)
	}
	return "--url=" + url
}

// mock returns the flag that reaches a handler.
func mock(t *testing.T, handler http.HandlerFunc) string {
	server := httptest.NewServer(handler)
	t.Cleanup(server.Close)
	return "--url=" + server.URL
}

func file(t *testing.T, name, content string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), name)
	if err := os.WriteFile(path, []byte(content), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

func TestAWrongCommandLineIsExplained(t *testing.T) {
	const row = "indexer --data d --cluster c --column 0 "
	for line, want := range map[string]string{
		"serch":                                 `unknown command "serch" for "colonnade" Did you mean this? search`,
		"serve":                                 `"data" not set`,
		"serve --data=":                         "must not be empty",
		"serve --data d cli_test.go":            `"cli_test.go" is not a directory`,
		"serve --data d --include *.pdf":        "need a PATH",
		"files --full":                          "--full needs --scan",
		row:                                     "[row pod-name witness] is required",
		row + "--row 0 --witness":               "none of the others can be",
		row + "--pod-name demo":                 `"demo" does not end in the number of a row`,
		row + "--pod-name demo-0-9":             "the row is 9, and must be from 0 to 8",
		row + "--row 0 --memory-limit lots":     "as in 512Mi",
		"serve --data d --memory-limit 512":     "512 bytes, and an indexer needs at least 16 MiB",
		"admin":                                 "needs a method",
		"admin reset_indx --url=http://a":       "did you mean reset_index?",
		"admin reset_index now":                 "does not take 1 argument",
		"admin request_reindex all":             "PARTITION must be a whole number",
		"info get_document 1":                   "get_document DOC_ID COLLECTION",
		"info status --row=-1":                  "counted from 0",
		"info status --url=a --cluster b":       "none of the others can be",
		"merge":                                 "the name of one collection",
		"collection c --state frozen":           "one of Writable, ReadOnly",
		"collection c --state=":                 "one of Writable, ReadOnly",
		"collection c --state stopped --delete": "none of the others can be",
		"settings maxIndexes":                   "NAME=VALUE",
		"settings nothing=1":                    `no setting "nothing"`,
		"settings maxIndexes=201":               "the most is 200",
		"settings maxIndexes=":                  "a whole number",
		"settings masterMergeTime=25:00":        "such as 02:30",
		"settings traceMode=maybe":              "true or false",
		"settings maxIndexes=1 --cluster demo":  "kubectl edit indexcluster demo",
		"feed c":                                "at least one file",
		"feed c - --encoding x":                 `"x" is not a known encoding`,
		"feed c - --retry-for 0":                "more than 0",
		"search c a b":                          "put it in single quotes",
		"search c -a":                           "goes after --",
		"search c a --limit -1":                 "must not be negative",
		"search c a -o yaml":                    "one of text, json",
		"status --url localhost:1":              "is not the URL of an indexer",
		"status --url=http://a -n other":        "--namespace needs --cluster",
		"status --watch -o xml":                 "-o text or -o json",
		"status -w --interval 1ms":              "at least 100ms",
		"help serch":                            `no command "serch"`,
		"completion tcsh":                       "one of bash, zsh, fish",
		"console --port 70000":                  "out of range",
		"status --cluster=":                     "needs the name",
		"status --url=a --cluster b":            "none of the others can be",
	} {
		colonnade(t, strings.Fields(line)...).expect(t, exitUsage, "error: ", want, "--help'.\n")
	}
}

func TestHelpSpeaksOfKubectlWhenRunAsItsPlugin(t *testing.T) {
	var out strings.Builder
	code := run(t.Context(), []string{"/bin/kubectl-colonnade", "feed", "--help"}, nil, &out, &out)
	outcome{code: code, stdout: out.String()}.expect(t, 0, "kubectl colonnade feed COLLECTION", "| kubectl colonnade feed events", "--cluster NAME", "--namespace")
}

func TestAnAddressWithNoIndexerIsExplained(t *testing.T) {
	gone := httptest.NewServer(nil)
	gone.Close()
	for _, command := range [][]string{{"status"}, {"feed", "c", "-"}} {
		colonnade(t, append(command, "--url", gone.URL)...).expect(t, exitNoAnswer, "error: nothing listens at "+gone.URL, "colonnade serve")
		colonnade(t, append(command, mock(t, http.NotFound))...).expect(t, exitFailed, "the server answered 404")
	}
	silent := mock(t, func(_ http.ResponseWriter, r *http.Request) { <-r.Context().Done() })
	colonnade(t, "status", silent, "--request-timeout", "10ms").expect(t, exitNoAnswer, "did not answer in time", "--request-timeout")
}

func TestServeRefusesAnAddressInUse(t *testing.T) {
	taken := strings.TrimPrefix(mock(t, http.NotFound), "--url=http://")
	colonnade(t, "serve", "--data", t.TempDir(), "--listen", taken).expect(t, exitFailed, "address already in use", "--listen")
}
