package cli

import (
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"path"
	"slices"
	"strings"
	"testing"

	"github.com/colonnade-search/colonnade/client"
)

func TestEveryMethodOfTheServerIsOffered(t *testing.T) {
	server := serve(t)
	colonnade(t, "feed", server, "notes", file(t, "a.jsonl", `{"id": "1"}`)).expect(t, 0)
	cl, _ := client.New(strings.TrimPrefix(server, "--url="))
	words := map[string]string{"partition": "0", batchSize: "5", "collection": "notes", "doc_id": "1", "internal_id": "notes/1"}
	for command, methods := range map[string][]method{"admin": adminMethods, "info": infoMethods} {
		var names []string
		for _, m := range methods {
			names = append(names, m.name)
			args := []string{command, strings.ReplaceAll(m.name, "_", "-"), server}
			for _, name := range m.arguments {
				args = append(args, words[name])
			}
			if m.name != "request_reindex" { // The reset before it may still run.
				if got := colonnade(t, args...); got.code != 0 || got.stdout == "" {
					t.Errorf("%v: %+v", args, got)
				}
			}
			var value any
			if got := colonnade(t, append(args, "-o", "json")...); json.NewDecoder(strings.NewReader(got.stdout)).Decode(&value) != nil || strings.Contains(got.stdout, `"error"`) {
				t.Errorf("%v as JSON: %+v", args, got)
			}
			colonnade(t, command, m.name, "--help").expect(t, 0, m.short, "It goes to", "--column", "--row")
			colonnade(t, "__complete", command, m.name[:3]).expect(t, 0, m.name+"\t")
		}
		slices.Sort(names)
		_, err := cl.Call(t.Context(), client.Call{Interface: "indexer_" + command, Method: "none"})
		if err == nil || !strings.HasSuffix(err.Error(), "it has "+strings.Join(names, ", ")) {
			t.Errorf("the command offers %v, and the server says: %v", names, err)
		}
	}
}

func TestASuspensionIsPlainInEveryCommand(t *testing.T) {
	server := serve(t)
	colonnade(t, "feed", server, "notes", file(t, "a.jsonl", `{"id": "a\u001b[2J\n", "t": "\u009b"}`)).expect(t, 0)
	colonnade(t, "info", "report_contents", server).expect(t, 0, `notes/a\x1b[2J\n`+"\n", "column 0: 1 document\n")
	colonnade(t, "info", "get_document", "a\x1b[2J\n", "notes", server).expect(t, 0, "<document", "&#x9B;")
	colonnade(t, "info", "get_document", "b", "notes", server).expect(t, 0, "No row that was asked has that document")
	colonnade(t, "info", "get_num_docs_in_collection", "none", server).expect(t, exitFailed, "error: unknown_collection_error: ")

	colonnade(t, "admin", server, "self_check", "--column", "0").expect(t, 0,
		"column 0, row 0: 1 document checked, 0 findings\n", "suspended", "colonnade admin resume_indexing "+strings.Replace(server, "=", " ", 1)+" --column 0\n")
	colonnade(t, "feed", server, "notes", file(t, "b.jsonl", `{"id": "b"}`)).expect(t, exitNotVisible, "Fed 1 document", "cannot all be found yet", "suspended", "need not be fed again")
	colonnade(t, "feed", server, "notes", file(t, "b.jsonl", "{\"id\": \"b\"}\n{}")).expect(t, exitPartial, "warning: ", "suspended", "1 document failed")
	colonnade(t, "admin", "self_check", server).expect(t, 0, "2 documents checked, 0 findings, 1 waiting to be indexed\n")
	colonnade(t, "admin", "request_reindex", "0", server).expect(t, exitPartial, "false\n", "declined")
	colonnade(t, "admin", "reset_index", server).expect(t, 0)
	colonnade(t, "status", server).expect(t, 0, "Column 0: indexing is suspended\n", "Column 0, collection notes: reset pending")
	colonnade(t, "admin", "resume_indexing", server).expect(t, 0, "column 0: indexing runs\n")
	colonnade(t, "merge", "notes", "--wait", server).expect(t, 0, "Merged notes.")
	if got := colonnade(t, "info", "get_total_num_docs", server); got != (outcome{stdout: "2\n"}) {
		t.Errorf("one row's result is printed as %+v", got)
	}
}

func TestMethodsGoToEveryRowOrEveryMaster(t *testing.T) {
	row := func(column, row int, role client.Role) client.RowStatus {
		return client.RowStatus{Name: fmt.Sprintf("demo-%d-%d", column, row), Column: column, Row: row, Role: role}
	}
	status := client.ClusterStatus{Columns: []client.ColumnStatus{
		{Column: 0, Rows: []client.RowStatus{row(0, 0, client.RoleBackup), row(0, 1, client.RoleMaster)}},
		{Column: 1, Rows: []client.RowStatus{row(1, 0, client.RoleUnreachable), row(1, 1, client.RoleBackup)}},
	}}
	server := mock(t, func(w http.ResponseWriter, r *http.Request) {
		column, row := r.FormValue("column"), r.FormValue("row")
		switch {
		case r.Method == http.MethodGet:
			_ = json.NewEncoder(w).Encode(status)
		case path.Base(r.URL.Path) == "self_check":
			_, _ = io.WriteString(w, `{"callback":"report_duplicate_document","combined_id":"c/\u001b","message":"1_1_1,2_1_1"}
{"callback":"report_unindexed_document","combined_id":"c/b","message":"2_1_1"}
`)
			if column == row {
				_, _ = io.WriteString(w, `{"callback":"report_finished","num_docs":9}`)
			}
		default:
			fmt.Fprintf(w, `{"result":"at %s-%s"}`, column, row)
		}
	})
	colonnade(t, "info", "get_column_role", server).expect(t, exitFailed,
		"COLUMN   ROW   RESULT\n0        0     at 0-0\n0        1     at 0-1\n1        1     at 1-1\nerror: column 1, row 0: demo-1-0 is unreachable\n")
	colonnade(t, "info", "get_column_role", server, "--column", "1", "-o", "json").expect(t, exitFailed, `"error": "demo-1-0 is unreachable"`, `"result": "at 1-1"`)
	colonnade(t, "info", "get_column_role", server, "--column", "2").expect(t, exitFailed, "no such column or row")
	for flags, want := range map[string]string{"": "at 0-1\nat 1-1\n", "--column 0": "at 0-1\n", "--column 0 --row 0": "at 0-0\n"} {
		if got := colonnade(t, append([]string{"info", "get_document", "1", "c", server}, strings.Fields(flags)...)...); got != (outcome{stdout: want}) {
			t.Errorf("with %q: %+v", flags, got)
		}
	}
	colonnade(t, "admin", "self_check", server, "--column", "0", "--row", "0").expect(t, exitPartial,
		`c/\x1b is in both of the indexes 1_1_1,2_1_1`, "c/b is missing from index 2_1_1", "9 documents checked, 2 findings", "resume_indexing", "reset_index")
	colonnade(t, "admin", "self_check", server, "--column", "0").expect(t, exitFailed, "resume_indexing", "column 0, row 1: ", "ended before report_finished")
	// The findings of a check that broke off are not the next row's.
	colonnade(t, "admin", "self_check", server, "--row", "1").expect(t, exitFailed, "9 documents checked, 2 findings", "column 0, row 1: ")
}
