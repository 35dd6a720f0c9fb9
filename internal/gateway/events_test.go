package gateway

import (
	"reflect"
	"testing"

	"github.com/colonnade-search/colonnade/client"
	"github.com/colonnade-search/colonnade/internal/gateway/wire"
)

func TestOneEventStandsForTooManyChanges(t *testing.T) {
	s := &session{query: &query{events: &events{}}}
	change := client.Change{Type: client.WatchAdded, Hit: &client.Hit{ID: "/a"}}
	for range 1024 {
		s.query.events.add(change)
	}
	if kept := len(s.query.events.waiting); kept != 1024 {
		t.Errorf("%d changes are kept", kept)
	}
	for range 2 {
		s.query.events.add(change)
	}
	for _, want := range []wire.Event{{Type: wire.EventRowset, RowsetEvent: wire.DataExpired}, {}} {
		if got, err := s.nextEvent(t.Context()); err != nil || !reflect.DeepEqual(got, &want) {
			t.Errorf("got %+v, %v; want %+v", got, err, want)
		}
	}
	if s.query.events.add(change); len(s.query.events.waiting) != 1 {
		t.Error("a later change is not kept")
	}
}
