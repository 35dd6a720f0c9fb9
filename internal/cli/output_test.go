package cli

import (
	"encoding/json"
	"slices"
	"testing"

	"github.com/spf13/cobra"
)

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

func TestATableAlignsWideAndCombiningCharacters(t *testing.T) {
	got := formatTable([][]string{{"ID", "N"}, {"白鯨", "1"}, {"e\u0301", "2"}})
	if want := "ID     N\n白鯨   1\ne\u0301      2\n"; got != want {
		t.Errorf("got\n%swant\n%s", got, want)
	}
}
