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

	"github.com/colonnade-search/colonnade/internal/extract/child"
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

// TestMain lets serve start this binary as its filter.
func TestMain(m *testing.M) {
	child.ServeIfAsked()
	m.Run()
}
