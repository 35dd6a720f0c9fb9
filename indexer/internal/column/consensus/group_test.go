package consensus

import (
	"context"
	"encoding/json"
	"fmt"
	"log/slog"
	"math/rand/v2"
	"slices"
	"sync"
	"sync/atomic"
	"testing"

	pb "go.etcd.io/raft/v3/raftpb"
	"google.golang.org/protobuf/proto"

	"github.com/colonnade-search/colonnade/indexer/internal/base/disk/disktest"
	"github.com/colonnade-search/colonnade/indexer/internal/column/consensus/raftlog"
)

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// group is the members of one scenario and the network between them.
type group struct {
	t        *testing.T
	random   *rand.Rand
	members  map[uint64]*member
	outcomes map[string]chan string
	// routes has each *member by id, for the nodes' goroutines.
	routes sync.Map
}

func newGroup(t *testing.T) *group {
	g := &group{t: t, random: rand.New(rand.NewPCG(1, 1)), members: map[uint64]*member{}, outcomes: map[string]chan string{}}
	t.Cleanup(func() {
		for _, m := range g.members {
			m.stop()
		}
	})
	return g
}

// member is a node with its disk and its machine.
type member struct {
	id             uint64
	node           *Node
	machine        *wordList
	disk, diskCopy *disktest.Memory
	inbox          chan delivery
	cut            atomic.Bool
	freeDisk, stop func()
	// ended is closed once err has the result of Run.
	ended chan struct{}
	err   error
}

// delivery is a message on its way.
type delivery struct {
	message *pb.Message
	from    *Node
	machine *wordList
}

func (g *group) found(voters []uint64) {
	for _, id := range voters {
		g.add(id, &pb.SnapshotMetadata{Index: new(uint64(1)), Term: new(uint64(1)), ConfState: &pb.ConfState{Voters: voters}})
	}
}

func (g *group) add(id uint64, start *pb.SnapshotMetadata) {
	m := &member{id: id, disk: disktest.New(), inbox: make(chan delivery, 1000), machine: &wordList{durable: wordState{Metadata: start}}, freeDisk: func() {}}
	check(g.t, raftlog.Create(m.disk.Dir(), start.GetIndex(), start.GetTerm()))
	g.members[id] = m
	g.routes.Store(id, m)
	g.start(m)
}

// start runs a node on what the member's disk and its machine's checkpoint hold.
func (g *group) start(m *member) {
	log, err := raftlog.Open(m.disk.Dir())
	check(g.t, err)
	var node *Node
	node, err = New(Config{
		ID: m.id, Log: log, Machine: m.machine, Start: m.machine.reload(), Turn: int(m.id) - 1, Logger: slog.New(slog.DiscardHandler),
		Send: func(message *pb.Message) { g.send(m, delivery{proto.CloneOf(message), node, m.machine}) },
	})
	check(g.t, err)
	for len(m.inbox) > 0 {
		<-m.inbox
	}

	ctx, cancel := context.WithCancel(g.t.Context())
	var running sync.WaitGroup
	m.node, m.ended = node, make(chan struct{})
	running.Go(func() {
		m.err = node.Run(ctx)
		close(m.ended)
	})
	running.Go(func() {
		for {
			select {
			case d := <-m.inbox:
				d.deliver(ctx, node)
			case <-ctx.Done():
				return
			}
		}
	})
	m.stop = sync.OnceFunc(func() {
		cancel()
		m.freeDisk()
		running.Wait()
		_ = log.Close() // A script may have made the disk fail.
	})
}

// send drops a message to or from a member that is cut off. As the real transport does, it reports a snapshot that is lost.
func (g *group) send(from *member, d delivery) {
	if found, exists := g.routes.Load(d.message.GetTo()); exists {
		if to := found.(*member); !from.cut.Load() && !to.cut.Load() && len(to.inbox) < cap(to.inbox)/2 {
			to.inbox <- d
			return
		}
	}
	if d.message.GetType() == pb.MsgSnap {
		go d.from.ReportSnapshot(d.message.GetTo(), false)
	}
}

func (d delivery) deliver(ctx context.Context, to *Node) {
	if d.message.GetType() != pb.MsgSnap {
		to.Step([]*pb.Message{d.message})
		return
	}
	state := d.machine.current()
	data, _ := json.Marshal(state.Words) // They are strings.
	d.message.Snapshot = &pb.Snapshot{Metadata: state.Metadata, Data: data}
	err := to.StepSnapshot(ctx, d.message)
	d.from.ReportSnapshot(d.message.GetTo(), err == nil)
}

func (m *member) state() string {
	select {
	case <-m.ended:
		return fmt.Sprint("ended: ", m.err)
	default:
		return "running"
	}
}

func (m *member) hangDisk() {
	freed := make(chan struct{})
	m.freeDisk = sync.OnceFunc(func() { close(freed) })
	m.disk.BeforeSync(func(string) error {
		<-freed
		return nil
	})
}

// losePower keeps only what was synced for certain. A sync that hangs never happens.
func (m *member) losePower(random *rand.Rand) {
	rebooted, wasCut := m.disk.PowerLoss(random), m.cut.Swap(true)
	m.stop()
	m.disk = rebooted
	m.cut.Store(wasCut)
}

// wordList is a Machine whose state is the entries that it has applied.
type wordList struct {
	restores      atomic.Int32
	mu            sync.Mutex
	live, durable wordState
}

// wordState is never changed in place.
type wordState struct {
	Words    []string
	Metadata *pb.SnapshotMetadata
}

func (w *wordList) Apply(index, term uint64, data []byte, members *pb.ConfState) (any, error) {
	w.mu.Lock()
	defer w.mu.Unlock()
	if last := w.live.Metadata.GetIndex(); index != last+1 {
		return nil, fmt.Errorf("entry %d follows entry %d", index, last)
	}
	if members == nil {
		members = w.live.Metadata.GetConfState()
	}
	w.live.Metadata = &pb.SnapshotMetadata{Index: &index, Term: &term, ConfState: members}
	if len(data) == 0 {
		return "applied", nil
	}
	w.live.Words = append(slices.Clip(w.live.Words), string(data))
	return fmt.Sprint("word ", len(w.live.Words)), nil
}

func (w *wordList) Restore(snapshot *pb.Snapshot) error {
	w.mu.Lock()
	defer w.mu.Unlock()
	w.restores.Add(1)
	w.live = wordState{Metadata: snapshot.GetMetadata()}
	err := json.Unmarshal(snapshot.GetData(), &w.live.Words)
	w.durable = w.live
	return err
}

func (w *wordList) Latest() *pb.SnapshotMetadata { return w.current().Metadata }

func (w *wordList) current() wordState {
	w.mu.Lock()
	defer w.mu.Unlock()
	return w.live
}

// checkpoint makes the state durable, and returns the index of its last entry.
func (w *wordList) checkpoint() uint64 {
	w.mu.Lock()
	defer w.mu.Unlock()
	w.durable = w.live
	return w.durable.Metadata.GetIndex()
}

// reload goes back to the durable state, as a restart does.
func (w *wordList) reload() *pb.SnapshotMetadata {
	w.mu.Lock()
	defer w.mu.Unlock()
	w.live = w.durable
	return w.live.Metadata
}
