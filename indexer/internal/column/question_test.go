package column

import (
	"bytes"
	"context"
	"io"
	"slices"
	"strings"
	"testing"

	"github.com/colonnade-search/colonnade/client"
	"github.com/colonnade-search/colonnade/indexer/internal/base/disk/disktest"
	"github.com/colonnade-search/colonnade/indexer/internal/base/rpc"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/collect"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/query"
)

// tap is a network that leads to one row, and keeps each request after the name of its method.
type tap struct {
	row      *Row
	requests []string
}

func (n *tap) Exchange(ctx context.Context, call rpc.Call, request io.Reader, read func(io.Reader) error) error {
	var sent, reply bytes.Buffer
	handler, _ := n.row.Endpoint.Handler(call.Method)
	err := handler.Serve(ctx, io.TeeReader(request, &sent), &reply)
	n.requests = append(n.requests, call.Method+" "+sent.String())
	if err != nil {
		return err
	}
	return read(&reply)
}

func (*tap) Suspect(rpc.Target) bool { return false }

func (*tap) Close() {}

// ask searches a row with two documents from another seat, and returns what has travelled.
func (n *tap) ask(t *testing.T, question Question) []string {
	t.Helper()
	n.requests = nil
	request := collect.Request{Limit: 1, Count: true, Sort: []collect.SortField{{Field: "id", Descending: true}}}
	reply, err := Search.Call(t.Context(), rpc.NewEndpoint("other", func() string { return "" }, n), self, &SearchRequest{Question: question, Expectation: allSlots, Collect: request})
	if err != nil || reply.Result.Total != 2 || len(reply.Result.Hits) != 1 {
		t.Fatalf("got %+v, %v", reply, err)
	}
	return n.requests
}

func tapped(t *testing.T) *tap {
	row := startAlone(t, disktest.New())
	if _, err := put(t.Context(), row, 1); err != nil || count(t, row, "all") != 2 {
		t.Fatal(err)
	}
	return &tap{row: row}
}

func TestARowIsSentAMappingOnlyOnceAndOnlyIfItLacksIt(t *testing.T) {
	n := tapped(t)
	question := Question{Subject: subject, Schema: fields, Selection: selectionOf(t, "+all -nothing")}
	question.Legacy = nil
	hasMapping := func(requests []string) (all []bool) {
		for _, request := range requests {
			all = append(all, strings.Contains(request, `"fields"`))
			if strings.Contains(request, "+all") {
				t.Errorf("the query has travelled as text: %q", request)
			}
		}
		return all
	}
	if got := hasMapping(n.ask(t, question)); !slices.Equal(got, []bool{false}) {
		t.Errorf("under the row's own version, the requests had a mapping: %v", got)
	}
	question.Schema.Version++
	if got := hasMapping(n.ask(t, question)); !slices.Equal(got, []bool{false, true}) {
		t.Errorf("under a later version, the requests had a mapping: %v", got)
	}
	if got := hasMapping(n.ask(t, question)); !slices.Equal(got, []bool{false}) {
		t.Errorf("under that version again, the requests had a mapping: %v", got)
	}
}

func TestASearchCanGoInTheFormOfTheFirstRelease(t *testing.T) {
	selection, err := LegacySelection(client.Selection{Q: "+all", ReadableBy: &client.User{}})
	if err != nil {
		t.Fatal(err)
	}
	sent := tapped(t).ask(t, Question{Subject: subject, Schema: fields, Selection: selection})
	for _, want := range []string{
		"search ", `"schema":{"version":`, `"selection":{"q":"+all","readableBy":{"uid":0}}`, `"options":{"Limit":1,"Sort":["-id"],"Count":true,"ReadableBy":{"uid":0}}`,
	} {
		if len(sent) != 1 || !strings.Contains(sent[0], want) {
			t.Errorf("%q lacks %s", sent, want)
		}
	}
}

func TestWhatTheFirstReleaseWouldPassOverIsNamed(t *testing.T) {
	parse := func(wire client.Selection) Selection {
		selection, err := LegacySelection(wire)
		if err != nil {
			t.Fatal(err)
		}
		return selection
	}
	plain := parse(client.Selection{Q: "a b"})
	nested := client.Query{Op: client.OpOr, Combine: "max", Boost: new(float32(2)), Of: []client.Query{{Op: client.OpString, Value: "a b", MinimumShouldMatch: "2", Score: new(float32(1))}}}
	for want, got := range map[string]string{
		"several":  BeyondLegacy(plain, collect.Request{}, 2),
		"after":    BeyondLegacy(plain, collect.Request{After: &collect.Position{}}, 1),
		"filters":  BeyondLegacy(parse(client.Selection{Filter: "a"}), collect.Request{}, 1),
		"minimums": BeyondLegacy(parse(client.Selection{Query: &nested}), collect.Request{}, 1),
		"this API": BeyondLegacy(Selection{Node: query.All{}}, collect.Request{}, 1),
	} {
		if !strings.Contains(got, want) {
			t.Errorf("got %q, want %q in it", got, want)
		}
	}
	if got := BeyondLegacy(plain, collect.Request{Limit: 10}, 1); got != "" {
		t.Errorf("a plain search needs %s", got)
	}
}

func selectionOf(t *testing.T, q string) Selection {
	t.Helper()
	selection, err := LegacySelection(client.Selection{Q: q})
	if err != nil {
		t.Error(err)
	}
	return selection
}
