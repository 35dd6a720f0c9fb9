package cli

import (
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
)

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
		"cursor open c a --keep-alive 0":        "at least 1s",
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

func TestAnAddressWithNoIndexerIsExplained(t *testing.T) {
	gone := httptest.NewServer(nil)
	gone.Close()
	for _, command := range [][]string{{"status"}, {"feed", "c", "-"}, {"files", "--wait"}} {
		colonnade(t, append(command, "--url", gone.URL)...).expect(t, exitNoAnswer, "error: nothing listens at "+gone.URL, "colonnade serve")
		colonnade(t, append(command, mock(t, http.NotFound))...).expect(t, exitFailed, "the server answered 404")
	}
	silent := mock(t, func(_ http.ResponseWriter, r *http.Request) { <-r.Context().Done() })
	colonnade(t, "status", silent, "--request-timeout", "10ms").expect(t, exitNoAnswer, "did not answer in time", "--request-timeout")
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
