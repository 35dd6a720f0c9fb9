package cluster

import (
	"fmt"
	"testing"
	"time"

	"github.com/colonnade-search/colonnade/indexer/internal/base/rpc"
	"github.com/colonnade-search/colonnade/indexer/internal/base/slot"
	"github.com/colonnade-search/colonnade/indexer/internal/column"
	"github.com/colonnade-search/colonnade/indexer/internal/column/state"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/mapping"
)

func TestARouterDoesNotReviveACollectionWhoseDeletionIsForgotten(t *testing.T) {
	alone(t, func(t *testing.T, l *lone) {
		// Another row deletes the collection that this one has fed, and then many more.
		deleted, err := NewRouter(l.row).Declare(t.Context(), state.Declaration{Subject: state.Subject{Collection: "c"}, State: new(mapping.Deleted)})
		l.ok(err)
		for n := range uint64(1024) {
			if l.row.Schema("c").Version != deleted.Version {
				t.Fatalf("the deletion is forgotten after %d more", n)
			}
			_, err := column.Write.Call(t.Context(), l.row.Endpoint, rpc.Target{Seat: l.row.Seat().String()}, &column.WriteRequest{
				Subject: state.Subject{Collection: fmt.Sprint(n)}, Expectation: state.Expectation{Slots: slot.All()},
				Schema: mapping.Mapping{Version: deleted.Version + 1 + n, State: mapping.Deleted},
			})
			l.ok(err)
		}
		if l.row.Schema("c").Version != 0 {
			t.Fatal("the deletion is still remembered")
		}
		time.Sleep(learnedLife + time.Second)

		l.ok(l.feed(Feed{}, `{"id":"b","text":"bee"}`))
		if now := l.row.Schema("c"); now.Born <= deleted.Version {
			t.Errorf("the feed has brought back %+v", now)
		}
	})
}

func TestALearnedVersionLastsWhileItIsUsed(t *testing.T) {
	alone(t, func(t *testing.T, l *lone) {
		l.learnMapping("elsewhere", mapping.Mapping{Version: 99})
		for range 3 {
			if time.Sleep(learnedLife); l.mappingOf("elsewhere").Version != 99 {
				t.Fatal("it is forgotten")
			}
		}
		time.Sleep(learnedLife + time.Second)
		if l.learnMapping("another", mapping.Mapping{Version: 100}); len(l.mappings) != 1 {
			t.Errorf("%d versions are held", len(l.mappings))
		}
	})
}
