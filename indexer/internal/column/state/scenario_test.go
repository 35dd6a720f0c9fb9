package state

import (
	"cmp"
	"encoding/json"
	"fmt"
	"maps"
	"slices"
	"strings"
	"testing"

	"github.com/cockroachdb/datadriven"
	pb "go.etcd.io/raft/v3/raftpb"

	"github.com/colonnade-search/colonnade/indexer/internal/base/errcode"
	"github.com/colonnade-search/colonnade/indexer/internal/base/slot"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/store"
)

// TestScenarios runs the scripts under testdata. `go test -rewrite` records their output anew.
//
// A script starts with a formed column that owns all slots, at log index 1. It has these commands:
//
//	apply [term=N]  applies the entry in the first line, which is JSON as in the log, and prints the result.
//	                Further lines are the batch of a write: "ID SOURCE" for a put, and "ID" for a deletion.
//	members         applies a change of members: the member as JSON, with the arguments voters and learners.
//	show            prints the collections, with their documents, and the aliases.
//	group           prints the group.
//
// Every entry goes to three members, which must agree: a row, a row that restarts from a checkpoint after each entry, and a witness.
func TestScenarios(t *testing.T) {
	datadriven.Walk(t, "testdata", func(t *testing.T, path string) {
		s := newScenario(t)
		datadriven.RunTest(t, path, func(t *testing.T, d *datadriven.TestData) string {
			switch d.Cmd {
			case "apply":
				return s.apply(t, d)
			case "members":
				return s.changeMembers(t, d)
			case "show":
				return showCollections(s.row)
			case "group":
				return showGroup(s.row.Group())
			}
			d.Fatalf(t, "there is no command %q", d.Cmd)
			return ""
		})
	})
}

type scenario struct {
	row, restarting, witness *State
	// disk is what the restarting row keeps.
	disk        memoryStorage
	index, term uint64
}

func newScenario(t *testing.T) *scenario {
	s := &scenario{disk: memoryStorage{}, index: 1, term: 1}
	s.row, s.restarting, s.witness = New(memoryStorage{}, false), New(s.disk, false), New(nil, true)
	first := Checkpoint{Index: 1, Term: 1, Group: &Group{Formed: true, Members: []Member{{ID: 1, Voter: true}}, Ownership: Ownership{Slots: slot.All(), Epoch: 1}}}
	for _, member := range []*State{s.row, s.restarting, s.witness} {
		must(t, member.Load(first))
	}
	return s
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func (s *scenario) apply(t *testing.T, d *datadriven.TestData) string {
	if d.HasArg("term") {
		d.ScanArgs(t, "term", &s.term)
	}
	s.index++
	entry := parseEntry(t, d.Input).Encode()
	var results []string
	for _, member := range []*State{s.row, s.restarting, s.witness} {
		command, err := DecodeCommand(entry)
		must(t, err)
		result, err := member.Apply(s.index, s.term, command)
		must(t, err)
		results = append(results, showResult(result))
	}
	if results[0] != results[1] {
		t.Errorf("%s: a row that restarts has the result %s", d.Pos, results[1])
	}
	s.restartAndCompare(t, d)
	return fmt.Sprintf("%d: %s", s.index, results[0])
}

func (s *scenario) changeMembers(t *testing.T, d *datadriven.TestData) string {
	var changed Member
	must(t, json.Unmarshal([]byte(d.Input), &changed))
	ids := map[string][]uint64{}
	for _, argument := range d.CmdArgs {
		ids[argument.Key] = make([]uint64, len(argument.Vals))
		for i := range argument.Vals {
			argument.Scan(t, i, &ids[argument.Key][i])
		}
	}
	configuration := &pb.ConfState{Voters: ids["voters"], Learners: ids["learners"]}
	s.index++
	for _, member := range []*State{s.row, s.restarting, s.witness} {
		member.ApplyMembers(s.index, s.term, changed, configuration)
	}
	s.restartAndCompare(t, d)
	return showGroup(s.row.Group())
}

func (s *scenario) restartAndCompare(t *testing.T, d *datadriven.TestData) {
	var saved Checkpoint
	must(t, json.Unmarshal([]byte(toJSON(s.restarting.Save())), &saved))
	s.restarting = New(s.disk, false)
	must(t, s.restarting.Load(saved))
	if got, want := toJSON(s.restarting.Save())+showCollections(s.restarting), toJSON(s.row.Save())+showCollections(s.row); got != want {
		t.Errorf("%s: a row that restarts has\n%s\nand not\n%s", d.Pos, got, want)
	}
	if toJSON(s.witness.Group()) != toJSON(s.row.Group()) || len(s.witness.Collections()) > 0 {
		t.Errorf("%s: the witness has %s", d.Pos, toJSON(s.witness.Save()))
	}
}

func parseEntry(t *testing.T, input string) (command Command) {
	lines := strings.Split(input, "\n")
	decoder := json.NewDecoder(strings.NewReader(lines[0]))
	decoder.DisallowUnknownFields()
	must(t, decoder.Decode(&command))
	var packer store.Packer
	for _, line := range lines[1:] {
		id, source, _ := strings.Cut(line, " ")
		packer.Add(slot.KeyOf([]byte(id)), []byte(id), []byte(source))
	}
	if command.Write != nil {
		command.Write.Batch = packer.Finish()
	}
	return command
}

func toJSON(value any) string {
	text, _ := json.Marshal(value)
	return string(text)
}

func showResult(result any) string {
	switch result := result.(type) {
	case nil:
		return "ok"
	case error:
		return fmt.Sprintf("refused (%s): %v", errcode.AsError(result).Code, result)
	case int:
		return fmt.Sprintf("replaced %d", result)
	}
	return toJSON(result)
}

func showCollections(s *State) string {
	var out strings.Builder
	for _, c := range s.Collections() {
		fmt.Fprintf(&out, "%s, created at %d: %s\n", c.Name, c.Created, toJSON(c.Mapping()))
		if requests := c.Orders().Requests; toJSON(requests) != "{}" {
			fmt.Fprintf(&out, "  requests %s\n", toJSON(requests))
		}
		documents := c.Documents.(*memoryDocuments).byID
		for _, id := range slices.Sorted(maps.Keys(documents)) {
			fmt.Fprintf(&out, "  %s, version %d: %s\n", id, documents[id].version, documents[id].source)
		}
	}
	if aliases := s.Aliases().ByName; len(aliases) > 0 {
		fmt.Fprintf(&out, "aliases %s\n", toJSON(aliases))
	}
	return cmp.Or(out.String(), "no collection")
}

func showGroup(g *Group) string {
	out := fmt.Sprintf("cluster version %d, epoch %d, writes %q, reads %q, suspended at %d\n", g.ClusterVersion(), g.Epoch, g.Slots, g.Readable(), g.SuspendedAt)
	if g.Move != nil {
		out += fmt.Sprintf("move %d of %q: %s\n", g.Move.ID, g.Move.Slots, g.Move.Phase)
	}
	for _, m := range g.Members {
		out += fmt.Sprintf("member %d: row %d, witness %v, voter %v\n", uint64(m.ID), m.Row, m.Witness, m.Voter)
	}
	return out
}
