package cli

import (
	"context"
	"encoding/json"
	"encoding/xml"
	"fmt"
	"net/http"
	"strings"
	"testing"

	"github.com/colonnade-search/colonnade/client"
)

func TestStatusOfAStandaloneIndexer(t *testing.T) {
	server := serve(t)
	colonnade(t, "feed", server, "notes", file(t, "a.jsonl", "{\"id\": 1}\n{\"id\": 2}")).expect(t, 0)
	colonnade(t, "status", server).expect(t, 0, "1 column of 1 row\nCluster version 2\nCollection notes: 2 documents\n", "Master", "yes", " 2 ", " 2 ", "0-1023")

	var status client.ClusterStatus
	if err := json.Unmarshal([]byte(colonnade(t, "status", server, "-o", "json").stdout), &status); err != nil || status.Columns[0].Rows[0].Indexer.Documents.Total != 2 {
		t.Errorf("%v in %+v", err, status)
	}
	printed := colonnade(t, "status", server, "-o", "xml")
	printed.expect(t, 0, "<?xml", "<indexer", `total="2"`)
	if err := xml.Unmarshal([]byte(printed.stdout), new(struct{})); err != nil {
		t.Error(err)
	}
}

func TestStatusOfAClusterInTrouble(t *testing.T) {
	row := func(column, row int, role client.Role, documents int64) client.RowStatus {
		return client.RowStatus{
			Name: fmt.Sprintf("demo-%d-%d", column, row), Column: column, Row: row, Role: role, Ready: true, Slots: []string{"0-511", "512-1023"}[column],
			Collections: []client.CollectionStatus{{Name: "books", Documents: documents}},
			Indexer:     &client.IndexerStatus{Documents: client.DocumentCounts{Total: documents, Indexed: documents - 1}},
		}
	}
	lost := client.RowStatus{Name: "demo-1-0", Column: 1, Role: client.RoleUnreachable, Troubles: []client.Trouble{{Reason: "Unreachable", Message: "no\x1b answer"}}}
	status := client.ClusterStatus{Cluster: "demo", Columns: []client.ColumnStatus{
		{Column: 0, Rows: []client.RowStatus{row(0, 0, client.RoleBackup, 900), row(0, 1, client.RoleMaster, 1200)},
			Witness: &client.RowStatus{Name: "demo-0-witness-0", Witness: true, Role: client.RoleWitness, Ready: true}},
		{Column: 1, Rows: []client.RowStatus{lost, row(1, 1, client.RoleBackup, 34)}},
	}}
	server := mock(t, func(w http.ResponseWriter, r *http.Request) {
		var reply any = status
		if r.Method == http.MethodPost {
			reply = map[string]string{"result": fmt.Sprintf("<at>%s-%s</at>", r.FormValue("column"), r.FormValue("row"))}
		}
		_ = json.NewEncoder(w).Encode(reply)
	})

	colonnade(t, "status", server).expect(t, 0, `Cluster demo: 2 columns of 2 rows
Collection books: 1,234 documents

COLUMN   ROW   NAME               ROLE          READY   DOCUMENTS   INDEXED   SLOTS      TROUBLES
0        0     demo-0-0           Backup        yes     900         899       0-511      -
0        1     demo-0-1           Master        yes     1,200       1,199     0-511      -
0        -     demo-0-witness-0   Witness       yes     -           -         -          -
1        0     demo-1-0           Unreachable   no      -           -         -          Unreachable
1        1     demo-1-1           Backup        yes     34          33        512-1023   -

Column 1: there is no master at the moment
demo-1-0: no\x1b answer
`)
	colonnade(t, "status", server, "-o", "xml").expect(t, exitFailed, "<at>0-0</at>\n<at>0-1</at>\n<at>1-1</at>\nerror: no status from demo-1-0")
	if got := colonnade(t, "status", server, "-o", "xml", "--column", "1", "--row", "1"); got != (outcome{stdout: "<at>1-1</at>\n"}) {
		t.Errorf("one row gave %+v", got)
	}
	colonnade(t, "status", server, "--check").expect(t, exitPartial, "COLUMN", "error: column 1 has no master; demo-1-0 has the trouble Unreachable\n")
	colonnade(t, "status", server, "--check", "--column", "0", "--row", "0").expect(t, 0)
	colonnade(t, "status", server, "--row", "2").expect(t, exitFailed, "no such column or row: it has 2 columns of 2 rows")

	upgraded := status.Columns[0].Witness
	upgraded.ClusterVersion, upgraded.NewestClusterVersion = 1, 2
	colonnade(t, "status", server).expect(t, 0, "rows\nCluster version 1: 1 of 5 indexers are ready for version 2\n")

	master, survivor := &status.Columns[0].Rows[1], &status.Columns[1].Rows[1]
	master.SlotsToTake, master.Move = 512, &client.Move{From: 1, To: 0, Slots: "512-575", Phase: "Copying", Progress: 40}
	status.Columns[0].Rows[0].Damaged = true
	survivor.Members = []client.Member{{Voter: true}, {Voter: true}, {Voter: true}, {}}
	colonnade(t, "status", server).expect(t, 0,
		"Column 0: 512 slots to take; slots 512-575 move from column 1 to column 0 (copying, 40% copied)\n",
		"demo-0-0: its volume is damaged", "Column 1: the majority is lost, with 1 of 3 voting members left")
	if got := colonnade(t, "status", server, "--column", "0", "--row", "0"); strings.Contains(got.stdout, "master") {
		t.Errorf("a column seems to have no master when that is not shown:\n%s", got.stdout)
	}
}

func TestAWatchedStatusShowsEachChangeAndOutlastsAnOutage(t *testing.T) {
	watch := func(format string) outcome {
		ctx, interrupt := context.WithCancel(t.Context())
		defer interrupt()
		roles := make(chan client.Role, 5)
		for _, role := range []client.Role{client.RoleBackup, client.RoleBackup, "", "", client.RoleMaster} {
			roles <- role
		}
		server := mock(t, func(w http.ResponseWriter, r *http.Request) {
			if r.URL.Path != "/v1/status" {
				return
			}
			if len(roles) == 0 {
				interrupt()
			} else if role := <-roles; role == "" {
				http.Error(w, "broken", http.StatusInternalServerError)
			} else {
				_ = json.NewEncoder(w).Encode(client.ClusterStatus{Columns: []client.ColumnStatus{{Rows: []client.RowStatus{{Role: role}}}}})
			}
		})
		return runWith(ctx, nil, "status", server, "--watch", "--interval", "100ms", "-o", format)
	}
	for format, want := range map[string]int{"text": 1, "json": 2} {
		got := watch(format)
		got.expect(t, exitInterrupted, "Backup", "Master", "warning: ", "broken")
		if strings.Count(got.stdout, "Backup") != want || strings.Count(got.stderr, "warning") != 1 || strings.Contains(got.stdout, "\x1b") {
			t.Errorf("-o %s printed:\n%s%s", format, got.stdout, got.stderr)
		}
	}
}
