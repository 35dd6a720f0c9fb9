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
