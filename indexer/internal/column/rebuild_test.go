package column

import (
	"testing"

	"github.com/colonnade-search/colonnade/indexer/internal/base/disk/disktest"
	"github.com/colonnade-search/colonnade/indexer/internal/base/errcode"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/collect"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/mapping"
)

func TestAnIndexThatLacksTheFieldsOfAQueryNeitherAnswersNorDeletes(t *testing.T) {
	row := startAlone(t, disktest.New())
	if _, err := put(t.Context(), row, 1); err != nil || count(t, row, "all") != 2 {
		t.Fatal(err)
	}
	// The sender knows of a switch that this row has missed. Without the field, the query would match all documents.
	switched := mapping.Mapping{Version: 9, Generation: 8, Switched: 8, Fields: []mapping.Field{{Name: "text", Type: mapping.Text, Generation: 8}}}
	question := Question{Subject: subject, Schema: switched, Selection: selectionOf(t, "-text:all")}
	reply, err := Search.Call(t.Context(), row.Endpoint, self, &SearchRequest{Question: question, Expectation: allSlots, Collect: collect.Request{Count: true}})
	if !errcode.Is(err, errcode.Elsewhere) {
		t.Errorf("a search gets %+v, %v", reply, err)
	}
	purged, err := Purge.Call(t.Context(), row.Endpoint, self, &PurgeRequest{Question: question, Expectation: allSlots})
	if !errcode.Is(err, errcode.Conflict) || count(t, row, "all") != 2 {
		t.Errorf("a deletion gets %+v, %v", purged, err)
	}
}
