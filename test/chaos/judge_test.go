package chaos

import (
	"slices"
	"testing"
	"time"
)

func TestTheJudgeTellsGoodHistoriesFromBad(t *testing.T) {
	at := func(call, end int64, op operation) operation {
		op.Call, op.Return = time.Unix(call, 0), time.Unix(end, 0)
		return op
	}
	write := func(id, document, failure string) operation {
		return operation{Verb: put, ID: id, Document: document, Error: failure}
	}
	read := func(id, document string) operation { return operation{Verb: get, ID: id, Document: document} }
	revealed := func(more ...operation) []operation {
		return append(more, at(1, 2, write("once1", "a", "")), at(3, 4, operation{Verb: reveal}), at(20, 21, read("once1", "a")))
	}
	swap := func(expected, document string, version uint64) operation {
		return operation{Verb: putIf, ID: "k", Expected: expected, Document: document, Existed: true, Version: version}
	}
	refused := func(v verb, expected string) operation {
		return operation{Verb: v, ID: "k", Expected: expected, Refused: true}
	}
	readAs := func(document string, version uint64) operation {
		return operation{Verb: get, ID: "k", Document: document, Version: version}
	}
	note := operation{Verb: update, ID: "k", Document: `{"note":1}`, Existed: true, Version: 8}
	// after puts a, and then runs the operations one by one.
	after := func(ops ...operation) (history []operation) {
		for i, op := range append([]operation{write("k", `{"a":0}`, "")}, ops...) {
			history = append(history, at(int64(2*i), int64(2*i+1), op))
		}
		return history
	}
	const a = `{"a":0}`
	failedSearch := at(5, 6, operation{Verb: search, Error: "503"})
	for name, c := range map[string]struct {
		history []operation
		want    []guarantee
	}{
		"a failed write lands late": {history: []operation{at(1, 2, write("k", "a", "timeout")), at(3, 4, write("k", "b", "")), at(5, 6, read("k", "a"))}},
		"a failed write lands twice": {
			[]operation{at(1, 2, write("k", "a", "timeout")), at(3, 4, read("k", "a")), at(5, 6, write("k", "b", "")), at(7, 8, read("k", "a"))},
			[]guarantee{linearizable},
		},
		"a deletion misses a document":          {[]operation{at(1, 2, write("k", "a", "")), at(3, 4, operation{Verb: remove, ID: "k"})}, []guarantee{linearizable}},
		"a write is lost":                       {[]operation{at(1, 2, write("once1", "a", "")), at(3, 4, read("once1", ""))}, []guarantee{linearizable, durable}},
		"one of two conditional puts wins":      {history: after(swap(a, "b", 8), refused(putIf, a), readAs("b", 8))},
		"two conditional puts win":              {after(swap(a, "b", 8), swap(a, "c", 9)), []guarantee{linearizable}},
		"a condition that holds is refused":     {after(refused(removeIf, a)), []guarantee{linearizable}},
		"a refused put lands":                   {after(operation{Verb: create, ID: "k", Document: "b", Refused: true}, read("k", "b")), []guarantee{linearizable}},
		"a failed stale put does not land":      {history: after(operation{Verb: putIf, ID: "k", Expected: "z", Document: "b", Error: "timeout"}, read("k", a))},
		"a failed stale put lands":              {after(operation{Verb: putIf, ID: "k", Expected: "z", Document: "b", Error: "timeout"}, read("k", "b")), []guarantee{linearizable}},
		"a creation replaces a document":        {after(operation{Verb: create, ID: "k", Document: "b"}), []guarantee{linearizable}},
		"an update keeps the rest":              {history: after(note, readAs(`{"a":0,"note":1}`, 8))},
		"an update brings back an old document": {after(write("k", `{"b":0}`, ""), note, read("k", `{"a":0,"note":1}`)), []guarantee{linearizable}},
		"an update repeats a version":           {after(readAs(a, 8), note), []guarantee{versioned}},
		"two writes get one version":            {after(swap(a, "b", 8), swap("b", "c", 8)), []guarantee{versioned}},
		"a version comes back":                  {after(readAs(a, 7), write("k", "b", ""), readAs("b", 7)), []guarantee{versioned}},
		"a document is renumbered":              {after(readAs(a, 7), readAs(a, 3)), []guarantee{versioned}},
		"a count is early":                      {history: revealed(at(3, 5, operation{Verb: count}))},
		"a stale count is short":                {history: revealed(at(5, 6, operation{Verb: count, Stale: true}))},
		"a count is short":                      {revealed(at(5, 6, operation{Verb: count})), []guarantee{counted}},
		"a count has a write that never landed": {
			revealed(at(1, 2, write("once2", "b", "timeout")), at(5, 6, operation{Verb: count, Total: 2, Stale: true}), at(20, 21, read("once2", ""))),
			[]guarantee{counted},
		},
		"a search fails in an outage":    {history: []operation{failedSearch, at(1, 7, operation{Verb: outage})}},
		"a search fails after an outage": {[]operation{failedSearch, at(1, 4, operation{Verb: outage})}, []guarantee{searchable}},
	} {
		found, _ := judge(c.history)
		if !slices.EqualFunc(found, c.want, func(v violation, g guarantee) bool { return v.broken == g }) {
			t.Errorf("%s: found %v, want %q", name, found, c.want)
		}
	}
}
