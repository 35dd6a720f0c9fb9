package operation

import (
	"bytes"
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/colonnade-search/colonnade/indexer/internal/base/disk/disktest"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/store"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// column stands for a log and its store.
type column struct {
	*store.Store
	planner Planner
}

func newColumn() *column {
	s := must(store.Open(disktest.New().Dir(), 0))
	return &column{Store: s, planner: Planner{Read: s.Document, Check: func(_, source []byte) error {
		if bytes.Contains(source, []byte("bad")) {
			return errors.New("it is bad")
		}
		return nil
	}}}
}

func (c *column) apply(round Round, before Results) Results {
	decision := must(Judge(round.Steps, round.Batch, before, c.Version))
	var versions []uint64
	must(c.AppendNumbered(c.Last()+1, decision.Batch, store.Numbering{Base: 100, Report: func(v uint64) { versions = append(versions, v) }}))
	return must(DecodeResults(decision.Results(versions).Encode()))
}

func (c *column) finish(operations []Operation, results Results) Results {
	for !results.Settled() {
		results = c.apply(must(c.planner.Plan(operations, results)), results)
	}
	return results
}

func (c *column) run(operations ...Operation) Results {
	return c.finish(must(Unpack(Pack(operations))), make(Results, len(operations)))
}

func (c *column) source(id string) string { return string(must(c.Get([]byte(id), store.Latest))) }

func op(action Action, id, source string) Operation {
	return Operation{Action: action, ID: []byte(id), Source: []byte(source)}
}

var update, upsert = Action{Kind: Update}, Action{Kind: Update, Upsert: true}

func TestOperationsOnOneIDApplyInOrderAndFailAlone(t *testing.T) {
	c := newColumn()
	c.run(op(Action{}, "a", `{"n":0}`))
	held := Condition{OneOf: []uint64{101}}
	got := c.run(
		op(Action{Kind: Create}, "a", `{}`),
		op(update, "a", `{"n":0}`),
		op(Action{Kind: Update, Condition: held}, "a", `{"m":1}`),
		op(Action{Condition: held}, "a", `{}`),
		op(update, "a", `{"m":"bad"}`),
		op(Action{Kind: Delete}, "a", ""),
		op(Action{Kind: Delete}, "a", ""),
		op(update, "a", `{"m":2}`),
		op(Action{Condition: Condition{Exists: true}}, "a", `{}`),
		op(upsert, "a", `{"m":3,"gone":null}`),
		op(update, "a", `{"k":4}`),
	)
	want := Results{
		{Outcome: AlreadyExists, Version: 101}, {Outcome: Unchanged, Version: 101}, {Outcome: Updated, Version: 102}, {Outcome: ConditionFailed, Version: 102},
		{Outcome: Invalid, Version: 102}, {Outcome: Deleted}, {Outcome: Missing}, {Outcome: Missing}, {Outcome: ConditionFailed},
		{Outcome: Created, Version: 104}, {Outcome: Updated, Version: 105},
	}
	if !slices.Equal(got, want) || c.source("a") != `{"m":3,"k":4}` {
		t.Errorf("got %v and %s, want %v", got, c.source("a"), want)
	}
}

func TestAnUpdateWhoseDocumentChangedStaysPendingAndLosesNothing(t *testing.T) {
	c := newColumn()
	operations := []Operation{op(upsert, "a", `{"x":1}`), op(upsert, "b", `{"x":1}`), op(update, "a", `{"y":2}`)}
	results := make(Results, len(operations))
	round := must(c.planner.Plan(operations, results))
	c.run(op(Action{}, "a", `{"other":0}`))
	results = c.apply(round, results)
	if results[0].Outcome != Pending || results[1].Outcome != Created || results[2].Outcome != Pending {
		t.Fatalf("after the first round: %v", results)
	}
	c.finish(operations, results)
	if c.source("a") != `{"other":0,"x":1,"y":2}` {
		t.Errorf("a is %s", c.source("a"))
	}
	c.planner.GiveUp = true
	if got := c.run(op(update, "a", `{"z":1}`)); got[0].Outcome != Contended || c.source("a") != `{"other":0,"x":1,"y":2}` {
		t.Errorf("giving up gave %v and %s", got, c.source("a"))
	}
}

func TestUpdatesOfLargeDocumentsTakeSeveralRounds(t *testing.T) {
	c := newColumn()
	c.run(op(Action{}, "a", `{"text":"`+strings.Repeat("x", roundBytes/3)+`"}`))
	operations := []Operation{op(update, "a", `{"a":1}`), op(update, "a", `{"b":2}`), op(update, "a", `{"c":3}`)}
	if round := must(c.planner.Plan(operations, make(Results, 3))); len(round.Steps) != 2 {
		t.Errorf("the first round has %d steps", len(round.Steps))
	}
	c.run(operations...)
	if !strings.HasSuffix(c.source("a"), `,"a":1,"b":2,"c":3}`) {
		t.Error("an update was lost")
	}
}

func TestARequestWhoseRoundsAreRepeatedEqualsItsOperationsOneByOne(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 4))
	together, apart := newColumn(), newColumn()
	for range 200 {
		var (
			operations []Operation
			want       Results
		)
		for range 1 + random.IntN(8) {
			action := Action{Kind: Kind(random.IntN(4)), Upsert: random.IntN(2) == 0, Condition: Condition{Exists: random.IntN(5) == 0}}
			next := op(action, fmt.Sprint(random.IntN(3)), fmt.Sprintf(`{"k%d":%d}`, random.IntN(2), random.IntN(2)))
			if action.Kind == Delete {
				next.Source = nil
			}
			operations, want = append(operations, next), append(want, apart.run(next)...)
		}
		// Two masters have planned the request, one of them only in part, and both entries reach the log.
		got := make(Results, len(operations))
		part, whole := must(together.planner.Plan(operations[:random.IntN(len(operations))], got)), must(together.planner.Plan(operations, got))
		got = together.finish(operations, together.apply(whole, together.apply(part, got)))
		if got = together.apply(whole, got); !slices.Equal(got, want) {
			t.Fatalf("%+v gave %v, want %v", operations, got, want)
		}
		for _, id := range []string{"0", "1", "2"} {
			if together.source(id) != apart.source(id) {
				t.Fatalf("%s is %s, want %s", id, together.source(id), apart.source(id))
			}
		}
	}
}

func FuzzDecodedResultsEncodeToTheSameResults(f *testing.F) {
	f.Add(Results{{Outcome: Created, Version: MaxVersion}, {Outcome: Deleted}, {}}.Encode())
	f.Add([]byte{1})
	f.Fuzz(func(t *testing.T, data []byte) {
		if results, err := DecodeResults(data); err == nil && !slices.Equal(must(DecodeResults(results.Encode())), results) {
			t.Errorf("%v did not survive", results)
		}
	})
}
