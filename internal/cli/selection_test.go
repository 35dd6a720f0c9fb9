package cli

import (
	"testing"

	"golang.org/x/text/encoding/unicode"
)

func TestATreeIsReadAsItWasSavedOrRefused(t *testing.T) {
	const tree = `{"op": "match", "value": "café"}`
	server := serve(t)
	colonnade(t, "feed", server, "c", file(t, "a.jsonl", `{"id": 1, "text": "café"}`)).expect(t, 0)
	wide, _ := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(tree + "\r\n")
	for _, saved := range []string{tree, "\ufeff" + tree + "\r\n", wide} {
		colonnade(t, "search", server, "c", "--tree", "@"+file(t, "tree.json", saved)).expect(t, 0, "1 document found")
	}
	for saved, want := range map[string]string{tree + "}": "one object", tree + tree: "one object", "{\"op\": \"match\", \"value\": \"caf\xe9\"}": "another encoding"} {
		colonnade(t, "search", server, "c", "--tree", "@"+file(t, "tree.json", saved)).expect(t, exitUsage, want)
	}
}

func TestAnEmptyQueryDoesNotWidenADeletionToItsTree(t *testing.T) {
	server := serve(t)
	colonnade(t, "feed", server, "c", file(t, "a.jsonl", `{"id": 1, "text": "whale"}`)).expect(t, 0)
	colonnade(t, "delete", server, "c", "", "--tree", `{"op": "match", "value": "whale"}`).expect(t, exitUsage, "the query is empty")
	colonnade(t, "search", server, "c", "whale").expect(t, 0, "1 document found")
}
