package controllers

import (
	"cmp"
	"encoding/json"
	"fmt"
	"io"
	"maps"
	"net/http"
	"slices"
	"strings"
	"time"

	"github.com/colonnade-search/colonnade/client"
)

// This file models an indexer's collections and its methods of indexer_admin.

const (
	collectionKind = "IndexCollection"
	operationKind  = "IndexOperation"

	finished = `{"callback": "report_finished", "num_docs": 10}` + "\n"
)

// administration is the replicated state of a column that calls change. Tests end the pending tasks.
type administration struct {
	suspendedByCall bool
	pending         []client.Task
}

func (g *group) suspended() bool { return g.suspendedByCall || g.plan.Settings.SuspendIndexing }

func (n *node) describeAdministration(g *group, status *client.RowStatus) {
	status.Suspended, status.TraceMode = g.suspended(), g.plan.Settings.TraceMode
	for _, name := range slices.Sorted(maps.Keys(n.collections)) {
		c := client.CollectionStatus{Name: name, State: n.collections[name].State, Pending: g.pending}
		if len(g.pending) > 0 && status.Role == client.RoleMaster {
			if c.Progress = 40; g.suspended() {
				c.Waiting = "indexing is suspended"
			}
		}
		status.Collections = append(status.Collections, c)
	}
}

func refuse(w http.ResponseWriter, status int, detail string) {
	w.WriteHeader(status)
	_ = json.NewEncoder(w).Encode(client.Problem{Status: status, Detail: detail})
}

// administer is called with the node's lock held.
func (n *node) administer(p *process, w http.ResponseWriter, r *http.Request) {
	body, _ := io.ReadAll(r.Body)
	g := p.volume.group
	if path, ok := strings.CutPrefix(r.URL.Path, "/v1/collections/"); ok {
		n.serveCollection(g, w, r, path, body)
		return
	}
	method, result := strings.TrimPrefix(r.URL.Path, "/fsiadm/indexer_admin/"), "null"
	switch method {
	case "reset_index":
		g.pending = append(g.pending, client.TaskReset)
	case "request_reindex":
		if g.suspended() {
			_, _ = io.WriteString(w, `{"result": false}`)
			return
		}
		g.pending, result, method = append(g.pending, client.TaskReindex), "true", method+string(body)
	case "resume_indexing":
		if g.plan.Settings.SuspendIndexing {
			refuse(w, http.StatusConflict, "the settings have suspendIndexing on")
			return
		}
		g.suspendedByCall = false
	case "self_check":
		g.suspendedByCall = true
		n.orders = append(n.orders, method+" "+p.name)
		for n.holdChecks && r.Context().Err() == nil {
			n.mu.Unlock()
			time.Sleep(50 * time.Millisecond)
			n.mu.Lock()
		}
		_, _ = io.WriteString(w, cmp.Or(n.callbacks[p.name], finished))
		return
	default:
		http.NotFound(w, r)
		return
	}
	n.orders = append(n.orders, fmt.Sprint(method, " ", g.column))
	fmt.Fprintf(w, `{"result": %s}`, result)
}

func (n *node) serveCollection(g *group, w http.ResponseWriter, r *http.Request, path string, body []byte) {
	name, route, _ := strings.Cut(path, "/")
	c := n.collections[name]
	var reply any = c
	switch {
	case r.Method == http.MethodPut:
		n.orders = append(n.orders, "declare "+name)
		if c = new(client.Collection); json.Unmarshal(body, c) != nil || name == "surplus" {
			refuse(w, http.StatusConflict, "the cluster has as many collections as it may")
			return
		}
		if old := n.collections[name]; old != nil && old.State == client.CollectionStopped && r.URL.Query().Has("rebuild") {
			refuse(w, http.StatusConflict, "changes to fields need cluster version 2")
			return
		} else if r.URL.Query().Has("rebuild") {
			c.Fields, c.Pending = old.Fields, c.Fields
		}
		n.collections[name], reply = c, c
	case c == nil:
		refuse(w, http.StatusNotFound, "there is no collection "+name)
		return
	case r.Method == http.MethodDelete:
		delete(n.collections, name)
	case route == "state":
		reply = client.ContentIndexState{CTotalDocuments: g.documents, States: client.StateNames(client.StateHighIO)}
	case route == "rebuild" && len(c.Pending) == 0: // As the first release does.
		http.NotFound(w, r)
		return
	case route == "rebuild":
		reply = client.RebuildStatus{Running: true, Progress: 40, Misfits: []client.Misfit{{Field: c.Pending[0].Name, Values: 2, ID: "a\x1b"}}}
	case route == "files":
		reply = n.files
	case route == "merge" && c.State == client.CollectionStopped:
		refuse(w, http.StatusConflict, name+" is stopped")
		return
	case route == "merge":
		n.orders = append(n.orders, "merge "+name+" "+r.URL.Query().Get("column"))
		g.pending = append(g.pending, client.TaskMerge)
	}
	_ = json.NewEncoder(w).Encode(reply)
}

// wantOrders checks, in any order, all orders since the last check.
func (w *world) wantOrders(want ...string) {
	w.Helper()
	w.node.set(func() {
		if slices.Sort(w.node.orders); !slices.Equal(w.node.orders, want) {
			w.Errorf("the indexers got the orders %q, want %q", w.node.orders, want)
		}
		w.node.orders = nil
	})
}

// awaitNode waits for a condition on the node's state.
func (w *world) awaitNode(what string, holds func(*node) bool) {
	w.Helper()
	w.await(what, func() (ok bool) {
		w.node.set(func() { ok = holds(w.node) })
		return ok
	})
}
