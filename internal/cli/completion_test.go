package cli

import (
	"encoding/json"
	"net/http"
	"os/exec"
	"strings"
	"testing"

	"github.com/colonnade-search/colonnade/client"
)

func TestTheShellIsOfferedWhatFits(t *testing.T) {
	server := mock(t, func(w http.ResponseWriter, r *http.Request) {
		row := client.RowStatus{Collections: []client.CollectionStatus{{Name: "notes"}, {Name: "books"}, {Name: "b $(c)"}}}
		var reply any = client.ClusterStatus{Columns: []client.ColumnStatus{{Rows: []client.RowStatus{row, row}}}}
		if r.URL.Path == "/apis/colonnade.dev/v1alpha1/namespaces/search/indexclusters" {
			reply = json.RawMessage(`{"items": [{"metadata": {"name": "demo"}}]}`)
		}
		_ = json.NewEncoder(w).Encode(reply)
	})
	kubeconfig := file(t, "config", `{"current-context": "c", "contexts": [{"name": "c", "context": {"cluster": "c"}}],
		"clusters": [{"name": "c", "cluster": {"server": "`+strings.TrimPrefix(server, "--url=")+`"}}]}`)
	// The last line is cobra's directive: 0 for files, 4 for none, and 16 for directories.
	for line, want := range map[string]string{
		"search URL ":                            "books notes :4",
		"search URL b":                           "books :4",
		"search URL books ":                      ":4",
		"feed URL n":                             "notes :4",
		"feed URL notes ":                        ":0",
		"collection URL n":                       "notes :4",
		"cursor rows URL n":                      "notes :4",
		"info get_document URL 42 n":             "notes :4",
		"status ":                                ":4",
		"status -o ":                             "text json xml :4",
		"serve --data d ":                        ":16",
		"status KUBE -n search --cluster ":       "demo :4",
		"search " + mock(t, http.NotFound) + " ": ":4",
	} {
		line = strings.NewReplacer("URL", server, "KUBE", "--kubeconfig="+kubeconfig).Replace(line)
		var out, ignored strings.Builder
		run(t.Context(), append([]string{"/bin/kubectl_complete-colonnade"}, strings.Split(line, " ")...), nil, &out, &ignored)
		if got := strings.Join(strings.Fields(out.String()), " "); got != want {
			t.Errorf("%q is completed by %q, want %q", line, got, want)
		}
	}
	bash := exec.CommandContext(t.Context(), "bash", "-c", colonnade(t, "completion", "bash").stdout+"\ncomplete -p colonnade")
	if output, err := bash.CombinedOutput(); err != nil {
		t.Errorf("bash does not take the script: %v\n%s", err, output)
	}
}
