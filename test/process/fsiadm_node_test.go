package process

import (
	"context"
	"encoding/json"
	"encoding/xml"
	"errors"
	"fmt"
	"os"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/colonnade-search/colonnade/client"
	"github.com/colonnade-search/colonnade/test/localcluster"
)

// The tests of the files fsiadm_* hold real processes to MS-FSIADM, whose sections they cite. This is their client.

// node calls the methods of one row, through any row.
type node struct {
	t   *testing.T
	ctx context.Context
	*localcluster.Member
	via *localcluster.Member
}

func standaloneNode(t *testing.T) node {
	m := localcluster.NewStandalone(t)
	return node{t, patience(t), m, m}
}

// method takes "admin.name" or "name", and then the arguments' names and values in turn.
func (n node) method(name string, arguments ...any) client.Call {
	call := client.Call{Interface: client.IndexerInfo, Method: name, Column: &n.Column, Row: &n.Row, Arguments: map[string]any{}}
	if method, admin := strings.CutPrefix(name, "admin."); admin {
		call.Interface, call.Method = client.IndexerAdmin, method
	}
	for pair := range slices.Chunk(arguments, 2) {
		call.Arguments[pair[0].(string)] = pair[1]
	}
	return call
}

func resultOf[T any](n node, method string, arguments ...any) (result T) {
	n.t.Helper()
	raw, err := n.via.Client.Call(n.ctx, n.method(method, arguments...))
	if err == nil {
		err = json.Unmarshal(raw, &result)
	}
	if err != nil {
		n.t.Fatalf("%s%v on %s: %v", method, arguments, n.Name, err)
	}
	return result
}

// gives compares a result with JSON.
func (n node) gives(want, method string, arguments ...any) {
	n.t.Helper()
	if got := string(resultOf[json.RawMessage](n, method, arguments...)); got != want {
		n.t.Errorf("%s%v on %s gives %s, want %s", method, arguments, n.Name, got, want)
	}
}

func (n node) comesToGive(want, method string, arguments ...any) {
	n.t.Helper()
	eventually(n.ctx, n.t, func() error {
		got, err := n.via.Client.Call(n.ctx, n.method(method, arguments...))
		if string(got) != want {
			return errors.Join(err, fmt.Errorf("%s on %s gives %s, want %s", method, n.Name, got, want))
		}
		return nil
	})
}

func (n node) do(method string) { n.t.Helper(); n.gives("null", "admin."+method) }

func (n node) throws(status int, exception, method string, arguments ...any) {
	n.t.Helper()
	_, err := n.via.Client.Call(n.ctx, n.method(method, arguments...))
	if p, is := errors.AsType[*client.Problem](err); !is || p.Status != status || p.Exception != exception {
		n.t.Errorf("%s%v on %s fails with %#v, want %d %s", method, arguments, n.Name, err, status, exception)
	}
}

// callbacks checks that each names its sender, and returns report_finished apart.
func (n node) callbacks(method string, arguments ...any) (all []client.Callback, finished client.Callback) {
	n.t.Helper()
	ok(n.t, n.via.Client.Callbacks(n.ctx, n.method(method, arguments...), func(c client.Callback) error {
		if all = append(all, c); c.Column != n.Column || c.Row != n.Row {
			return fmt.Errorf("%s sent %+v", n.Name, c)
		}
		return nil
	}))
	return all[:len(all)-1], all[len(all)-1]
}

// contents checks the rules of 3.1.4.19, 3.1.4.20 and 3.2.4.3, and returns the combined ids in order.
func (n node) contents(size int, name string) []string {
	n.t.Helper()
	method, arguments := "report_contents", []any{"batch_size", size}
	if name != "" {
		method, arguments = "report_collection_contents", append(arguments, "collection", name)
	}
	batches, finished := n.callbacks(method, arguments...)
	var ids []string
	for i, batch := range batches {
		if batch.Name != method || batch.BatchNumber != int64(i) || batch.Collection != name || len(batch.IDs) == 0 || len(batch.IDs) > size {
			n.t.Errorf("callback %d of %s%v is %+v", i, method, arguments, batch)
		}
		for _, id := range batch.IDs {
			ids = append(ids, id.Collection+"/"+id.ID)
		}
	}
	if finished.Batches != int64(len(batches)) || finished.Documents != int64(len(ids)) {
		n.t.Errorf("%d batches with %d ids end with %+v", len(batches), len(ids), finished)
	}
	slices.Sort(ids)
	return ids
}

// status returns the status XML, which must be well formed and have the given parts.
func (n node) status(parts ...string) string {
	n.t.Helper()
	text := resultOf[string](n, "status")
	wellFormed(n.t, text)
	for _, part := range parts {
		if !strings.Contains(text, part) {
			n.t.Errorf("the status of %s lacks %s:\n%s", n.Name, part, text)
		}
	}
	return text
}

func (n node) awaitStatus(part string) {
	n.t.Helper()
	eventually(n.ctx, n.t, func() error {
		if text := n.status(); !strings.Contains(text, part) {
			return fmt.Errorf("the status of %s lacks %s:\n%s", n.Name, part, text)
		}
		return nil
	})
}

// wellFormed fails the test unless the text is XML. The schema is checked in fsiadm_schema_test.go.
func wellFormed(t *testing.T, text string) {
	t.Helper()
	if err := xml.Unmarshal([]byte(text), new(struct{})); err != nil {
		t.Fatalf("%v in\n%s", err, text)
	}
}

// put returns why the documents cannot be found yet, if so.
func (n node) put(name, lines string) string {
	n.t.Helper()
	reply, err := n.via.Client.Feed(n.ctx, name, []byte(lines), client.FeedOptions{WaitVisible: true})
	if ok(n.t, err); len(reply.Failed) > 0 {
		n.t.Fatal(reply.Failed)
	}
	return reply.NotVisible
}

func (n node) logged(text string) bool {
	return strings.Contains(string(must(os.ReadFile(n.LogFile))), text)
}

func combinedIDs(from, to int) (ids []string) {
	for i := from; i < to; i++ {
		ids = append(ids, fmt.Sprint(collection, "/d", i))
	}
	slices.Sort(ids)
	return ids
}

func sameValue[T any](t *testing.T, what string, got, want T) {
	t.Helper()
	if !reflect.DeepEqual(got, want) {
		t.Errorf("%s: got %#v, want %#v", what, got, want)
	}
}
