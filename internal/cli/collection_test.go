package cli

import "testing"

func TestACollectionIsShownChangedAndDeleted(t *testing.T) {
	server := serve(t)
	notes := file(t, "a.jsonl", `{"id": 1, "ye\u001bar": 1851}`)
	colonnade(t, "feed", server, "notes", notes).expect(t, 0)
	colonnade(t, "merge", "notes", "--wait", "--column", "0", server).expect(t, 0, "Merged notes.")
	colonnade(t, "merge", "notes", "--column", "1", server).expect(t, exitFailed, "column")
	colonnade(t, "collection", "notes", server).expect(t, 0, "Collection notes: Writable, 1 document\n", `ye\x1bar   integer`, "cPersistentIndex     1 ")
	colonnade(t, "collection", "notes", "--state", "read-only", server, "-o", "json").expect(t, 0, `"state": "ReadOnly"`, `"READ_ONLY"`)
	colonnade(t, "status", server).expect(t, 0, "Collection notes: 1 document, ReadOnly\n")
	colonnade(t, "feed", server, "notes", notes).expect(t, exitFailed, "error: ", `"notes"`)
	colonnade(t, "collection", "notes", "--delete", server).expect(t, 0, "Deleted notes.")
	for _, flag := range []string{"--state=Writable", "--delete", "--output=text"} {
		colonnade(t, "collection", "notes", flag, server).expect(t, exitFailed, "no collection")
	}
}

func TestAFieldChangesOnlyWithARebuildAndItsMisfitsAreShown(t *testing.T) {
	server := serve(t)
	colonnade(t, "feed", server, "notes", file(t, "a.jsonl", `{"id": "a", "day": "31/01/2024"}`+"\n"+`{"id": "b\u001b", "day": "soon"}`)).expect(t, 0)
	change := []string{"field", "notes", "day", "--type", "date", "--format", "dd/MM/yyyy", server}
	colonnade(t, change...).expect(t, exitFailed, "has type text", "--rebuild")
	colonnade(t, "admin", "suspend_indexing", server).expect(t, 0)
	colonnade(t, append(change, "--rebuild")...).expect(t, 0, "being rebuilt: 0%", "PENDING FIELD", "format dd/MM/yyyy")
	colonnade(t, "admin", "resume_indexing", server).expect(t, 0)
	colonnade(t, append(change, "--wait")...).expect(t, 0, `Field day leaves out 1 stored value. In document b\x1b: field "day" has type date, but "soon"`)
	colonnade(t, "feed", server, "notes", file(t, "b.csv", "id,day\nc,01/02/2024\n")).expect(t, 0)
	colonnade(t, "search", server, "notes", "day:2024-02-01", "-o", "json").expect(t, 0, `"total": 1`)
	colonnade(t, "collection", "notes", server, "-o", "json").expect(t, 0, `"format": "dd/MM/yyyy"`, `"running": false`, `"values": 1`)
}
