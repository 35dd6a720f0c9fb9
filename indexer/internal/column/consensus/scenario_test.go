package consensus

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	pb "go.etcd.io/raft/v3/raftpb"

	"github.com/colonnade-search/colonnade/indexer/internal/base/disk/disktest"
)

// TestScenarios runs each script in testdata on real nodes and logs, under a clock that moves only when the script waits.
//
// A line is a command of [group.run]. After it, the nodes work until all are idle. If the
// command reports something, the line goes on with "=>" and a regular expression for all of it.
// Raft's timeouts are random, so a script that needs a certain leader says "transfer".
func TestScenarios(t *testing.T) {
	scripts, _ := filepath.Glob("testdata/*.txt") // The pattern is well formed.
	if len(scripts) == 0 {
		t.Fatal("testdata has no script")
	}
	for _, path := range scripts {
		t.Run(strings.TrimSuffix(filepath.Base(path), ".txt"), func(t *testing.T) {
			script, err := os.ReadFile(path)
			check(t, err)
			synctest.Test(t, func(t *testing.T) { runScript(t, path, string(script)) })
		})
	}
}

func runScript(t *testing.T, path, script string) {
	g := newGroup(t)
	for i, line := range strings.Split(script, "\n") {
		if line == "" || strings.HasPrefix(line, "#") {
			continue
		}
		command, want, _ := strings.Cut(line, "=>")
		words := strings.Fields(command)
		got := g.run(words[0], words[1:])
		synctest.Wait()
		if !regexp.MustCompile("^(" + strings.TrimSpace(want) + ")$").MatchString(got) {
			t.Fatalf("%s:%d: %s\ngot: %s", path, i+1, line, got)
		}
	}
}

var changeKinds = map[string]pb.ConfChangeType{
	"add-learner": pb.ConfChangeAddLearnerNode, "add-voter": pb.ConfChangeAddNode, "remove": pb.ConfChangeRemoveNode,
}

// run carries out one command of a script, and returns what it reports.
func (g *group) run(command string, args []string) string {
	switch command {
	case "found": // found ID...: start a group with these voters.
		g.found(g.ids(args))
	case "join": // join ID: start a member with an empty log.
		g.add(g.id(args[0]), &pb.SnapshotMetadata{})
	case "wait": // wait DURATION
		duration, err := time.ParseDuration(args[0])
		check(g.t, err)
		time.Sleep(duration)
	case "leaders": // Reports the members that take themselves for the leader.
		return list(g.leaders())
	case "transfer": // transfer ID: have the only leader hand over.
		leaders := g.leaders()
		if len(leaders) != 1 {
			return fmt.Sprint("the leaders are ", leaders)
		}
		g.members[leaders[0]].node.Transfer(g.id(args[0]))
	case "outcome": // outcome NAME: report how an earlier request stands.
		return g.outcome(args[0])
	default:
		return g.runOnMember(command, g.members[g.id(args[0])], args[1:])
	}
	return ""
}

// runOnMember carries out the commands whose first argument is a member's id.
func (g *group) runOnMember(command string, m *member, args []string) string {
	node := m.node
	switch command {
	case "propose": // propose ID WORD [TERM]: the word is both the entry and the request's name.
		term := node.Status().Term
		if len(args) > 1 {
			term = g.id(args[1])
		}
		return g.await(args[0], node.Propose(term, []byte(args[0])))
	case "add-learner", "add-voter", "remove": // remove ID OTHER
		return g.await(command+args[0], node.ProposeMembers(node.Status().Term, changeKinds[command], g.id(args[0]), nil))
	case "barrier": // barrier ID NAME
		return g.request(args[0], func(ctx context.Context) (string, error) { return "passed", node.Barrier(ctx) })
	case "applied":
		return list(m.machine.current().Words)
	case "members":
		members := m.machine.current().Metadata.GetConfState()
		return "voters " + list(slices.Sorted(slices.Values(members.GetVoters()))) + ", learners " + list(members.GetLearners())
	case "restores": // Reports how many snapshots the member has been restored from.
		return fmt.Sprint(m.machine.restores.Load())
	case "state":
		return m.state()
	case "checkpoint": // Makes the machine durable, and lets the log drop what that covers.
		node.Truncate(m.machine.checkpoint())
	case "cut", "heal":
		m.cut.Store(command == "cut")
	case "hang-disk":
		m.hangDisk()
	case "free-disk":
		m.freeDisk()
	case "fail-disk":
		m.disk.BeforeSync(func(string) error { return errors.New("input/output error") })
	case "copy-disk":
		m.diskCopy = disktest.Kill(m.disk)[0]
	case "put-back-disk": // The member must be down.
		m.disk = m.diskCopy
	case "lose-power":
		m.losePower(g.random)
	case "start":
		g.start(m)
	default:
		g.t.Fatalf("there is no command %q", command)
	}
	return ""
}

func list[T any](items []T) string {
	if len(items) == 0 {
		return "none"
	}
	return strings.Trim(fmt.Sprint(items), "[]")
}

func (g *group) id(word string) uint64 {
	id, err := strconv.ParseUint(word, 10, 64)
	check(g.t, err)
	return id
}

func (g *group) ids(words []string) (ids []uint64) {
	for _, word := range words {
		ids = append(ids, g.id(word))
	}
	return ids
}

func (g *group) leaders() []uint64 {
	return slices.DeleteFunc(slices.Sorted(maps.Keys(g.members)), func(id uint64) bool { return !g.members[id].node.Status().Leading })
}

func (g *group) await(name string, proposal *Proposal) string {
	return g.request(name, func(ctx context.Context) (string, error) {
		result, err := proposal.Wait(ctx)
		return fmt.Sprint(result), err
	})
}

// request starts a call that may block, and reports how it stands once all nodes are idle.
func (g *group) request(name string, call func(context.Context) (string, error)) string {
	outcome := make(chan string, 1)
	g.outcomes[name] = outcome
	go func() {
		result, err := call(g.t.Context())
		switch {
		case errors.Is(err, ErrNotLeader):
			result = "not leader"
		case errors.Is(err, ErrUnknown):
			result = "unknown"
		case err != nil:
			result = err.Error()
		}
		outcome <- result
	}()
	synctest.Wait()
	return g.outcome(name)
}

func (g *group) outcome(name string) string {
	select {
	case result := <-g.outcomes[name]:
		return result
	default:
		return "pending"
	}
}
