package chaos

import (
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/anishathalye/porcupine"
)

type verb string

const (
	put    verb = "put"
	remove verb = "delete"
	get    verb = "get"
	// create, putIf and removeIf apply only to the Expected document. update and upsert merge their Document into the stored one.
	create   verb = "create"
	putIf    verb = "conditional put"
	removeIf verb = "conditional delete"
	update   verb = "update"
	upsert   verb = "upsert"
	// count searches for all write-once documents, and search for others.
	count  verb = "count"
	search verb = "search"
	// reveal is a wait=visible, which covers all that was acknowledged before it.
	reveal verb = "wait=visible"
	// outage is a time in which faults left a column no row to count on.
	outage verb = "outage"
)

var conditionalVerbs = []verb{create, putIf, removeIf, update, upsert}

// oncePrefix begins the ids that are put once and never deleted.
const oncePrefix = "once"

// operation is one request as its client saw it, or one document of that.
type operation struct {
	Verb verb   `json:"verb"`
	ID   string `json:"id,omitempty"`
	// Document is the one that was put or got. It is empty for one that is not there.
	Document string    `json:"document,omitempty"`
	Via      string    `json:"via,omitempty"`
	Call     time.Time `json:"call"`
	Return   time.Time `json:"return"`
	// Error, for a write, means that it may take effect at any time after its call, or never.
	Error   string `json:"error,omitempty"`
	Existed bool   `json:"existed,omitempty"`
	Total   int    `json:"total,omitempty"`
	Stale   bool   `json:"stale,omitempty"`
	// Version is the one that the reply gave, if any.
	Version uint64 `json:"version,omitempty"`
	// Expected is the document whose version is the write's condition. Refused is true if the condition did not hold.
	Expected string `json:"expected,omitempty"`
	Refused  bool   `json:"refused,omitempty"`
}

func (op operation) String() string {
	const clock = "15:04:05.000"
	return fmt.Sprintf("%s %s through %s, from %s to %s", op.Verb, op.ID, op.Via, op.Call.Format(clock), op.Return.Format(clock))
}

type history struct {
	mu         sync.Mutex
	operations []operation
}

// record notes that an operation has just ended.
func (h *history) record(op operation, err error) {
	if op.Return = time.Now(); err != nil {
		op.Error = err.Error()
	}
	h.mu.Lock()
	defer h.mu.Unlock()
	h.operations = append(h.operations, op)
}

// byID returns the writes and the answered reads of each id, in the order of their ends.
func byID(operations []operation) map[string][]operation {
	ids := map[string][]operation{}
	for _, op := range operations {
		if op.Verb == put || op.Verb == remove || slices.Contains(conditionalVerbs, op.Verb) || op.Verb == get && op.Error == "" {
			ids[op.ID] = append(ids[op.ID], op)
		}
	}
	return ids
}

// register is one id, whose state is its document.
var register = porcupine.Model{
	Init: func() any { return "" },
	Step: func(state, input, _ any) (bool, any) {
		switch op := input.(operation); op.Verb {
		case put:
			return true, op.Document
		case remove:
			return op.Error != "" || op.Existed == (state != ""), ""
		case get:
			return op.Document == state, state
		default:
			return stepConditional(state.(string), op)
		}
	},
	DescribeOperation: func(input, _ any) string {
		op := input.(operation)
		return fmt.Sprintf("%s %s (expected: %q, existed: %t, refused: %t) %s", op, op.Document, op.Expected, op.Existed, op.Refused, op.Error)
	},
}

func forPorcupine(operations []operation) (converted []porcupine.Operation) {
	epoch := operations[0].Call
	for i, op := range operations {
		end := int64(op.Return.Sub(epoch))
		if op.Error != "" {
			end = math.MaxInt64
		}
		converted = append(converted, porcupine.Operation{ClientId: i, Input: op, Call: int64(op.Call.Sub(epoch)), Return: end})
	}
	return converted
}

// judge returns what a history breaks, and the ids that are not linearizable. It should end with a read of each id.
func judge(operations []operation) (found []violation, illegal []string) {
	violate := func(broken guarantee, format string, arguments ...any) {
		found = append(found, violation{broken, fmt.Sprintf(format, arguments...)})
	}
	// possible and certain hold, for each write-once document, from when a search may find it and from when it must.
	var possible, certain []time.Time
	reveals := slices.DeleteFunc(slices.Clone(operations), func(op operation) bool { return op.Verb != reveal || op.Error != "" })
	slices.SortFunc(reveals, func(a, b operation) int { return a.Return.Compare(b.Return) })
	ids := byID(operations)
	for _, id := range slices.Sorted(maps.Keys(ids)) {
		ops := ids[id]
		if result := porcupine.CheckOperationsTimeout(register, forPorcupine(ops), patience); result != porcupine.Ok {
			violate(linearizable, "porcupine calls the %d operations on %s %s", len(ops), id, result)
			illegal = append(illegal, id)
		}
		if fault := judgeVersions(ops); fault != "" {
			violate(versioned, "%s", fault)
		}
		written := slices.IndexFunc(ops, func(op operation) bool { return op.Verb == put })
		if written < 0 || !strings.HasPrefix(id, oncePrefix) {
			continue
		}
		write, last := ops[written], ops[len(ops)-1]
		// A failed write that is not there at the end never was, so it widens no bound.
		if last.Document == write.Document {
			possible = append(possible, write.Call)
		} else if write.Error == "" {
			violate(durable, "%s was acknowledged, and in the end the document is %q", write, last.Document)
		}
		if i := slices.IndexFunc(reveals, func(op operation) bool { return op.Call.After(write.Return) }); i >= 0 && write.Error == "" {
			certain = append(certain, reveals[i].Return)
		}
	}
	slices.SortFunc(possible, time.Time.Compare)
	slices.SortFunc(certain, time.Time.Compare)
	for _, op := range operations {
		if op.Verb == count && op.Error == "" {
			least, _ := slices.BinarySearchFunc(certain, op.Call, time.Time.Compare)
			most, _ := slices.BinarySearchFunc(possible, op.Return, time.Time.Compare)
			if op.Total > most || op.Total < least && !op.Stale {
				violate(counted, "%s gave %d (stale: %t), and not from %d to %d", op, op.Total, op.Stale, least, most)
			}
		}
		if (op.Verb == count || op.Verb == search) && op.Error != "" && !duringOutage(op, operations) {
			violate(searchable, "%s: %s", op, op.Error)
		}
	}
	return found, illegal
}

func duringOutage(op operation, operations []operation) bool {
	return slices.ContainsFunc(operations, func(other operation) bool {
		return other.Verb == outage && other.Call.Before(op.Return) && op.Call.Before(other.Return)
	})
}
