package chaos

import (
	"context"
	"fmt"
	"math/rand/v2"
	"net/http"
	"strings"
	"time"

	"github.com/colonnade-search/colonnade/client"
)

// operate sends one write with a result of its own: a creation, an update, or a put or deletion on the condition of a version that it has just read.
func (w *workload) operate(random *rand.Rand) {
	id, acknowledged := w.claim(random.IntN(hotIDs))
	ctx, cancel := w.attempt(random)
	defer cancel()
	op := operation{Verb: pick(random, []verb{create, update, upsert, putIf, putIf, removeIf}), ID: id}
	var held client.Document
	if op.Verb == putIf || op.Verb == removeIf {
		via := w.anyRoute(random)
		var err error
		if held, err = w.getDocument(ctx, via, id); w.screen(via, err) != nil || held.Version == 0 {
			acknowledged() // Nothing has been written.
			return
		}
		op.Expected = string(held.Source)
	}
	via := w.anyRoute(random)
	op.Via, op.Call = via.name, time.Now()
	err := w.perform(ctx, via, &op, held.Version)
	if status := statusCode(err); status == http.StatusPreconditionFailed || status == http.StatusNotFound && op.Verb == update {
		op.Refused, err = true, nil
		w.tally.add("writes that were refused for their condition", 1)
	}
	if w.history.record(op, w.screen(via, err)); err == nil {
		acknowledged()
	}
}

// perform sends a write, and fills in what it wrote and what the reply says.
func (w *workload) perform(ctx context.Context, via route, op *operation, version uint64) (err error) {
	var reply client.WriteReply
	switch op.Verb {
	case removeIf:
		_, err = via.DeleteVersion(ctx, collection, op.ID, version, client.DeleteOptions{})
	case update, upsert:
		op.Document = fmt.Sprintf(`{"note":%d}`, w.serial.Add(1))
		reply, err = via.Update(ctx, collection, op.ID, []byte(op.Document), client.UpdateOptions{Upsert: op.Verb == upsert})
	default:
		op.Document = documentOf(op.ID, w.serial.Add(1))
		options := client.PutOptions{IfAbsent: true}
		if op.Verb == putIf {
			options = client.PutOptions{IfVersion: &version}
		}
		reply, err = via.Put(ctx, collection, op.ID, []byte(op.Document), options)
	}
	op.Version, op.Existed = reply.Version, reply.Result == client.WriteUpdated
	return err
}

// stepConditional is the register's step for the writes of operate. No document is written twice under
// a hot id, so a condition on a version holds exactly while the document is the one that was read with it.
func stepConditional(state string, op operation) (legal bool, next string) {
	holds, next := state == op.Expected, op.Document
	if op.Verb == update || op.Verb == upsert {
		holds, next = state != "" || op.Verb == upsert, withNote(state, op.Document)
	}
	switch {
	case !holds:
		return op.Refused || op.Error != "", state
	case op.Error != "" || op.Verb == removeIf:
		return !op.Refused, next
	}
	return !op.Refused && op.Existed == (state != ""), next
}

// withNote returns a document after a patch that sets its note, which is its last member if it has one.
func withNote(document, patch string) string {
	before, _, _ := strings.Cut(strings.TrimSuffix(document, "}"), `"note":`)
	before = strings.TrimSuffix(before, ",")
	if len(before) <= len("{") {
		return patch
	}
	return before + "," + patch[1:]
}

// judgeVersions returns what is wrong with the versions that one id's reads and writes were given, or "".
func judgeVersions(operations []operation) string {
	writes, seen, byDocument := map[uint64]operation{}, map[uint64]operation{}, map[string]operation{}
	for _, op := range operations {
		if op.Version == 0 || op.Verb == get {
			continue
		}
		if other, repeated := writes[op.Version]; repeated {
			return fmt.Sprintf("%s and %s both gave the version %d", other, op, op.Version)
		}
		writes[op.Version] = op
	}
	for _, op := range operations {
		if op.Version == 0 || op.Verb == update || op.Verb == upsert {
			continue
		}
		if write := writes[op.Version]; (write.Verb == update || write.Verb == upsert) && withNote(op.Document, write.Document) != op.Document {
			return fmt.Sprintf("%s and %s have the version %d, and different documents", write, op, op.Version)
		}
		if other, known := seen[op.Version]; known && other.Document != op.Document {
			return fmt.Sprintf("%s and %s have the version %d, and different documents", other, op, op.Version)
		}
		// Only the fixed documents are written twice.
		if other, known := byDocument[op.Document]; known && other.Version != op.Version && !strings.HasPrefix(op.ID, "fixed") {
			return fmt.Sprintf("%s and %s have the same document, and the versions %d and %d", other, op, other.Version, op.Version)
		}
		seen[op.Version], byDocument[op.Document] = op, op
	}
	return ""
}
