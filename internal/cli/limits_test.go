package cli

import (
	"context"
	"encoding/pem"
	"io"
	"net/http"
	"net/http/httptest"
	"runtime/debug"
	"strings"
	"testing"
)

func TestAFileThatAFlagNamesMayHaveOneMiB(t *testing.T) {
	server := httptest.NewTLSServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) { _, _ = io.WriteString(w, `{"total": 0}`) }))
	defer server.Close()
	ca := string(pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: server.Certificate().Raw}))
	search := func(flag, content string, size int) outcome {
		path := file(t, "padded", content+strings.Repeat("\n", size-len(content)))
		return colonnade(t, "search", "c", "a", "--url", server.URL, "--ca-file", file(t, "ca.crt", ca), flag+path)
	}
	search("--ca-file=", ca, 1<<20).expect(t, 0)
	search("--ca-file=", ca, 1<<20+1).expect(t, exitFailed, "--ca-file", "larger than 1 MiB")
	search("--tree=@", `{"op": "all"}`, 1<<20).expect(t, 0)
	search("--tree=@", `{"op": "all"}`, 1<<20+1).expect(t, exitUsage, "--tree", "larger than 1 MiB")
}

func TestAnIndexerNeedsSixteenMiB(t *testing.T) {
	defer debug.SetMemoryLimit(debug.SetMemoryLimit(-1))
	ended, cancel := context.WithCancel(t.Context())
	cancel()
	for limit, refused := range map[string]bool{"16777215": true, "16Mi": false} {
		got := runWith(ended, nil, "serve", "--data", t.TempDir(), "--listen", "127.0.0.1:0", "--memory-limit", limit)
		if strings.Contains(got.stderr, "needs at least 16 MiB") != refused {
			t.Errorf("%s: %+v", limit, got)
		}
	}
}
