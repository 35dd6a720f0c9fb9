//go:build integration

package console_test

import (
	"encoding/base64"
	"io"
	"net"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"testing"

	corev1 "k8s.io/api/core/v1"
	"k8s.io/client-go/tools/portforward"
	"k8s.io/streaming/pkg/httpstream"
	"k8s.io/streaming/pkg/httpstream/spdy"

	"github.com/colonnade-search/colonnade/test/localcluster"
)

// kubeconfigFor stands in for an API server with the IndexCluster "demo", whose one pod is the row and whose Secret has the admin's token.
func kubeconfigFor(t *testing.T, row *localcluster.Member) string {
	mux := http.NewServeMux()
	for path, object := range map[string]string{
		"/apis/colonnade.dev/v1alpha1/namespaces/default/indexclusters/demo": `{"spec": {"security": {"tls": {"disabled": true}}}, "status": {"access": {"tokensSecret": "tokens"}}}`,
		"/api/v1/namespaces/default/secrets/tokens":                          `{"data": {"admin": "` + base64.StdEncoding.EncodeToString([]byte(adminToken)) + `"}}`,
		"/api/v1/namespaces/default/pods":                                    `{"items": [{"metadata": {"name": "demo-0-0"}, "status": {"phase": "Running"}}]}`,
	} {
		mux.HandleFunc(path, func(w http.ResponseWriter, _ *http.Request) {
			w.Header().Set("Content-Type", "application/json")
			_, _ = io.WriteString(w, object)
		})
	}
	mux.HandleFunc("/api/v1/namespaces/default/pods/demo-0-0/portforward", func(w http.ResponseWriter, r *http.Request) {
		// This refuses WebSockets, so the command falls back on SPDY.
		if _, err := httpstream.Handshake(r, w, []string{portforward.PortForwardProtocolV1Name}); err != nil {
			return
		}
		conn := must(net.Dial("tcp", strings.TrimPrefix(row.URL, "http://")))
		defer func() { _ = conn.Close() }()
		session := spdy.NewResponseUpgrader().UpgradeResponse(w, r, func(stream httpstream.Stream, replied <-chan struct{}) error {
			if stream.Headers().Get(corev1.StreamType) == corev1.StreamTypeData {
				go func() { <-replied; _, _ = io.Copy(conn, stream) }()
				go func() { <-replied; _, _ = io.Copy(stream, conn); _ = stream.Close() }()
			}
			return nil
		})
		if session != nil {
			<-session.CloseChan()
		}
	})
	server := httptest.NewServer(mux)
	t.Cleanup(server.Close)
	path := filepath.Join(t.TempDir(), "kubeconfig")
	check(os.WriteFile(path, []byte(`{"current-context": "c", "contexts": [{"name": "c", "context": {"cluster": "c"}}],
		"clusters": [{"name": "c", "cluster": {"server": "`+server.URL+`"}}]}`), 0o600))
	return path
}
