package cli

import (
	"encoding/json"
	"errors"
	"net/http"
	"os/exec"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/spf13/cobra"

	"github.com/colonnade-search/colonnade/client"
)

var (
	// invocation finds a command in a line of shell, up to the next operator that is not quoted.
	invocation = regexp.MustCompile(`[ (]colonnade ((?:'[^']*'|[^|>&)'\n])*)`)
	shellWords = regexp.MustCompile(`'[^']*'|\S+`)
)

// parse checks a command line as far as can be done without running it.
func parse(line string) (*cobra.Command, error) {
	words := shellWords.FindAllString(line, -1)
	for i, word := range words {
		words[i] = strings.Trim(word, "'")
	}
	cmd, rest, err := newRootCommand("colonnade").Find(words)
	if err != nil {
		return cmd, err
	}
	err = cmd.ParseFlags(rest)
	return cmd, errors.Join(err, cmd.ValidateArgs(cmd.Flags().Args()), cmd.ValidateRequiredFlags(), cmd.ValidateFlagGroups())
}

func TestEveryHelpTextHasExamplesThatParse(t *testing.T) {
	walk(newRootCommand("colonnade"), func(cmd *cobra.Command) {
		shown := false
		for _, match := range invocation.FindAllStringSubmatch(cmd.Example, -1) {
			meant, err := parse(match[1])
			if err != nil {
				t.Errorf("%s: the example %q: %v", cmd.CommandPath(), match[0], err)
			}
			shown = shown || strings.HasPrefix(meant.CommandPath(), cmd.CommandPath())
		}
		if !shown {
			t.Errorf("%s has no example of itself", cmd.CommandPath())
		}
		colonnade(t, append([]string{"help"}, strings.Fields(cmd.CommandPath())[1:]...)...).expect(t, 0, "Examples:\n"+cmd.Example)
	})
}

func TestEveryMethodsExampleHasItsArguments(t *testing.T) {
	for _, m := range slices.Concat(adminMethods, infoMethods) {
		line, _, _ := strings.Cut(m.example("admin"), "\n")
		if _, err := m.bind(strings.Fields(line)[3:]); err != nil {
			t.Errorf("%s: %v", line, err)
		}
	}
}

func TestEveryCommandWithAResultPrintsJSON(t *testing.T) {
	none := []string{"colonnade", "completion", "console", "cursor", "filter", "gateway", "help", "indexer", "operator", "serve"}
	walk(newRootCommand("colonnade"), func(cmd *cobra.Command) {
		if flag := cmd.Flag("output"); !slices.Contains(none, cmd.Name()) && (flag == nil || flag.Value.Set("json") != nil) {
			t.Errorf("%s does not take -o json", cmd.CommandPath())
		}
	})
	server := serve(t)
	for _, tc := range []struct {
		args []string
		code int
		want string
	}{
		{[]string{"version"}, 0, `"platform": "`},
		{[]string{"feed", "c", file(t, "a.jsonl", "{\"id\": 1}\n{\"id\": []}"), server}, exitPartial, "\"accepted\": 1,\n  \"failed\": 1,"},
		{[]string{"export", "c", "*", server}, 0, `{"id"`},
		{[]string{"merge", "c", "--wait", server}, 0, `"done": true`},
		{[]string{"collection", "c", "--delete", server}, 0, `"deleted": true`},
	} {
		got := colonnade(t, append(tc.args, "-o", "json")...)
		if got.expect(t, tc.code, tc.want); !json.Valid([]byte(got.stdout)) {
			t.Errorf("%s printed more than JSON:\n%s", tc.args[0], got.stdout)
		}
	}
}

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

func TestARefusalSaysWhatToDoNext(t *testing.T) {
	server := serve(t)
	again := " " + strings.Replace(server, "=", " ", 1) + "\n"
	notes := file(t, "a.jsonl", `{"id": 1}`)
	colonnade(t, "search", "nots", "a", server).expect(t, exitFailed, "lists the collections:\n  colonnade status"+again)
	colonnade(t, "feed", "notes", notes, server).expect(t, 0)
	colonnade(t, "collection", "notes", "--state", "Stopped", server).expect(t, 0)
	colonnade(t, "feed", "notes", notes, server).expect(t, exitFailed, "--state Writable"+again)
	colonnade(t, "status", "--cluster", "demo", "--kubeconfig", notes+".missing").expect(t, exitFailed, "Name one with --kubeconfig")
	for status, want := range map[int]string{http.StatusServiceUnavailable: "colonnade status --url", http.StatusRequestTimeout: "--request-timeout"} {
		refusing := mock(t, func(w http.ResponseWriter, _ *http.Request) { w.WriteHeader(status) })
		colonnade(t, "merge", "notes", refusing).expect(t, exitFailed, want)
	}
}
