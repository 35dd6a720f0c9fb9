package column

import (
	"bytes"
	"context"
	"sync"
	"time"

	pb "go.etcd.io/raft/v3/raftpb"
	"google.golang.org/protobuf/encoding/protodelim"

	"github.com/colonnade-search/colonnade/indexer/internal/base/errcode"
	"github.com/colonnade-search/colonnade/indexer/internal/base/notify"
	"github.com/colonnade-search/colonnade/indexer/internal/base/rpc"
	"github.com/colonnade-search/colonnade/indexer/internal/column/consensus"
)

const (
	// silence is how long a member may go unheard and still count as present.
	silence = 15 * consensus.Tick
	// A call carries messages until they pass callBytes.
	callBytes   = 4 << 20
	callTimeout = 20 * time.Second
	laneLength  = 1024
	// laneIdle ends the lane to a member that is sent nothing, such as a removed one.
	laneIdle = time.Minute
)

// sender is the head of every call between two members of a group.
type sender struct {
	Group      memberID   `json:"group"`
	Generation int64      `json:"generation,omitempty"`
	From       memberID   `json:"from"`
	To         memberID   `json:"to"`
	Reply      rpc.Target `json:"reply"`
}

// envelope carries Raft messages.
type envelope struct {
	sender
	// Keep, from a leader, is the log index after which the receiver should keep its log for others.
	Keep uint64 `json:"keep,omitempty"`
	// Cramped, from a master, says that it has just refused documents for want of room on the receiver's disk.
	Cramped bool `json:"cramped,omitempty"`
	rpc.Payload
}

type raftReply struct {
	LogBytes int64     `json:"logBytes"`
	Damaged  bool      `json:"damaged,omitempty"`
	Disk     *headroom `json:"disk,omitempty"`
}

const raftCall rpc.Method[envelope, raftReply] = "raft"

// contact is what is known of another member from its messages.
type contact struct {
	// target serves a member that this one's state does not list yet.
	target   rpc.Target
	heard    time.Time
	logBytes int64
	damaged  bool
	disk     *headroom
	// cramped is true until the member is told that documents were refused for want of room there.
	cramped bool
}

// route names a lane. Entries have one of their own, so that no heartbeat or vote waits behind them.
type route struct {
	to      memberID
	entries bool
}

// transport carries a replica's Raft messages.
type transport struct {
	*replica
	senders sync.WaitGroup

	mu       sync.Mutex
	lanes    map[route]chan *pb.Message
	contacts map[memberID]contact
	// snapshots holds the log index of each snapshot that is being sent.
	snapshots map[memberID]uint64
}

func newTransport(r *replica) *transport {
	return &transport{replica: r, lanes: map[route]chan *pb.Message{}, contacts: map[memberID]contact{}, snapshots: map[memberID]uint64{}}
}

// send implements consensus.Config.Send.
func (t *transport) send(message *pb.Message) {
	t.mu.Lock()
	defer t.mu.Unlock()
	to := memberID(message.GetTo())
	if message.GetType() == pb.MsgSnap {
		if _, sending := t.snapshots[to]; !sending {
			t.snapshots[to] = message.GetSnapshot().GetMetadata().GetIndex()
			t.senders.Go(func() { t.deliverSnapshot(to, message.GetTerm()) })
		}
		return
	}
	way := route{to: to, entries: message.GetType() == pb.MsgApp}
	lane := t.lanes[way]
	if lane == nil {
		lane = make(chan *pb.Message, laneLength)
		t.lanes[way] = lane
		t.senders.Go(func() { t.runLane(way, lane) })
	}
	select {
	case lane <- message:
	default: // Raft sends again what is lost.
	}
}

func (t *transport) runLane(way route, lane chan *pb.Message) {
	idle := time.NewTimer(laneIdle)
	defer idle.Stop()
	for {
		select {
		case <-t.ctx.Done():
			return
		case <-idle.C:
			t.mu.Lock()
			delete(t.lanes, way)
			t.mu.Unlock()
			return
		case message := <-lane:
			if err := t.deliver(way.to, message, lane); err != nil {
				for len(lane) > 0 {
					<-lane
				}
				t.node.ReportUnreachable(uint64(way.to))
			}
			idle.Reset(laneIdle)
		}
	}
}

// deliver sends a message, and those that wait behind it.
func (t *transport) deliver(to memberID, first *pb.Message, lane chan *pb.Message) error {
	var messages bytes.Buffer
	_, err := protodelim.MarshalTo(&messages, first)
	for err == nil && len(lane) > 0 && messages.Len() < callBytes {
		_, err = protodelim.MarshalTo(&messages, <-lane)
	}
	if err != nil {
		return err
	}
	ctx, cancel := context.WithTimeout(t.ctx, callTimeout)
	defer cancel()
	request := &envelope{sender: t.sender(to), Keep: t.keepFor(to), Payload: rpc.Payload{Data: messages.Bytes()}}
	t.update(to, func(c *contact) { request.Cramped, c.cramped = c.cramped, false })
	reply, err := raftCall.Call(ctx, t.endpoint, t.target(to), request)
	if err == nil {
		t.update(to, func(c *contact) { c.logBytes, c.damaged, c.disk = reply.LogBytes, reply.Damaged, reply.Disk })
	}
	return err
}

func (t *transport) deliverSnapshot(to memberID, term uint64) {
	err := t.sendSnapshot(to, term)
	if errcode.Is(err, errcode.Damaged) {
		t.scrubber.hurry()
	}
	if err != nil && t.ctx.Err() == nil {
		t.logger.Warn("a snapshot was not delivered, and will be sent again", "to", t.target(to).Seat, "cause", err)
	}
	// This spaces out failures, and holds the log until the answer to a success has come.
	notify.Pause(t.ctx, time.Second)
	t.mu.Lock()
	delete(t.snapshots, to)
	t.mu.Unlock()
	t.node.ReportSnapshot(uint64(to), err == nil)
}

func (t *transport) sender(to memberID) sender {
	// A member whose seat the plan has dropped may still be the master, and must be answered.
	g := t.state.group()
	self, _ := g.member(t.identity.Member)
	reply := g.target(t.identity.Seat, member{Place: t.identity.Seat.Place, Address: self.Address})
	return sender{Group: t.identity.Group, Generation: t.identity.Generation, From: t.identity.Member, To: to, Reply: reply}
}

func (t *transport) target(id memberID) rpc.Target {
	g := t.state.group()
	if m, ok := g.member(id); ok {
		return g.target(t.identity.Seat, m)
	}
	return t.contact(id).target
}

func (t *transport) contact(id memberID) contact {
	t.mu.Lock()
	defer t.mu.Unlock()
	return t.contacts[id]
}

func (t *transport) update(id memberID, change func(*contact)) {
	t.mu.Lock()
	defer t.mu.Unlock()
	c := t.contacts[id]
	change(&c)
	t.contacts[id] = c
}

// present reports whether a member has been heard of lately.
func (t *transport) present(id memberID) bool {
	return id == t.identity.Member || time.Since(t.contact(id).heard) < silence
}

// oldestSnapshot returns the lowest log index of the snapshots being sent, or limit if that is lower.
func (t *transport) oldestSnapshot(limit uint64) uint64 {
	t.mu.Lock()
	defer t.mu.Unlock()
	for _, index := range t.snapshots {
		limit = min(limit, index)
	}
	return limit
}

// accept checks that a call is from this group and for this very volume.
func (t *transport) accept(from sender) error {
	if from.Group != t.identity.Group || from.Generation != t.identity.Generation || from.To != t.identity.Member {
		return errcode.Errorf(errcode.Elsewhere, "%s has another volume than the one that was called", t.identity.Seat)
	}
	t.update(from.From, func(c *contact) { c.target, c.heard = from.Reply, time.Now() })
	return nil
}

func (r *replica) receive(_ context.Context, request *envelope) (*raftReply, error) {
	if err := r.transport.accept(request.sender); err != nil {
		return nil, err
	}
	var messages []*pb.Message
	for data := bytes.NewBuffer(request.Data); data.Len() > 0; {
		message := &pb.Message{}
		if err := (protodelim.UnmarshalOptions{MaxSize: int64(data.Len())}).UnmarshalFrom(data, message); err != nil {
			return nil, errcode.Errorf(errcode.Invalid, "a malformed Raft message: %v", err)
		}
		messages = append(messages, message)
	}
	if request.Keep > 0 {
		r.keep.Store(request.Keep)
	}
	if request.Cramped {
		r.refusal.Store(&refusal{at: time.Now(), free: r.space().Free})
	}
	r.node.Step(messages)
	return &raftReply{LogBytes: r.log.Size(), Damaged: r.damage() != nil, Disk: r.headroom()}, nil
}
