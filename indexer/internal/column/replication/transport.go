package replication

import (
	"bytes"
	"context"
	"sync"
	"sync/atomic"
	"time"

	pb "go.etcd.io/raft/v3/raftpb"
	"google.golang.org/protobuf/encoding/protodelim"

	"github.com/colonnade-search/colonnade/indexer/internal/base/errcode"
	"github.com/colonnade-search/colonnade/indexer/internal/base/notify"
	"github.com/colonnade-search/colonnade/indexer/internal/base/rpc"
	"github.com/colonnade-search/colonnade/indexer/internal/column/replica"
	"github.com/colonnade-search/colonnade/indexer/internal/column/state"
)

// headroom is for the master to read. It is nil there, and on a witness, whose log has a cap of its own.
func (t *Transport) headroom() *replica.Headroom {
	if t.Identity.Seat.Witness || t.Node.Status().Leading {
		return nil
	}
	applied, space := t.Node.Status().Applied, t.Space()
	return &replica.Headroom{Applied: applied, Bytes: space.Free - space.Floor(), Overgrown: t.Overgrown()}
}

const (
	// A call carries messages until they pass callBytes.
	callBytes   = 4 << 20
	callTimeout = 20 * time.Second
	laneLength  = 1024
	// laneIdle ends the lane to a member that is sent nothing, such as a removed one.
	laneIdle = time.Minute
)

// envelope carries Raft messages.
type envelope struct {
	replica.Sender
	// Keep, from a leader, is the log index after which the receiver should keep its log for others.
	Keep uint64 `json:"keep,omitempty"`
	// RefusedForRoom, from a master, says that it has just refused documents for want of room on the receiver's disk.
	RefusedForRoom bool `json:"cramped,omitempty"`
	rpc.Payload
}

type raftReply struct {
	LogBytes int64             `json:"logBytes"`
	Damaged  bool              `json:"damaged,omitempty"`
	Disk     *replica.Headroom `json:"disk,omitempty"`
}

const raftCall rpc.Method[envelope, raftReply] = "raft"

// route names a lane. Entries have one of their own, so that no heartbeat or vote waits behind them.
type route struct {
	to      state.MemberID
	entries bool
}

// Transport carries a replica's Raft messages.
type Transport struct {
	*replica.Replica
	senders sync.WaitGroup
	// receiving is held while a snapshot arrives.
	receiving sync.Mutex
	// shortage is set when one did not fit.
	shortage atomic.Pointer[shortage]
	// keep is the leader's word on the log that others may need from this member.
	keep      atomic.Uint64
	retention atomic.Pointer[retention]

	mu    sync.Mutex
	lanes map[route]chan *pb.Message
	// snapshots holds the log index of each snapshot that is being sent.
	snapshots map[state.MemberID]uint64
}

// NewTransport returns the transport of a replica.
func NewTransport(r *replica.Replica) *Transport {
	return &Transport{Replica: r, lanes: map[route]chan *pb.Message{}, snapshots: map[state.MemberID]uint64{}}
}

// Send implements consensus.Config.Send.
func (t *Transport) Send(message *pb.Message) {
	t.mu.Lock()
	defer t.mu.Unlock()
	to := state.MemberID(message.GetTo())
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

func (t *Transport) runLane(way route, lane chan *pb.Message) {
	idle := time.NewTimer(laneIdle)
	defer idle.Stop()
	for {
		select {
		case <-t.Alive.Done():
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
				t.Node.ReportUnreachable(uint64(way.to))
			}
			idle.Reset(laneIdle)
		}
	}
}

// deliver sends a message, and those that wait behind it.
func (t *Transport) deliver(to state.MemberID, first *pb.Message, lane chan *pb.Message) error {
	var messages bytes.Buffer
	_, err := protodelim.MarshalTo(&messages, first)
	for err == nil && len(lane) > 0 && messages.Len() < callBytes {
		_, err = protodelim.MarshalTo(&messages, <-lane)
	}
	if err != nil {
		return err
	}
	ctx, cancel := context.WithTimeout(t.Alive, callTimeout)
	defer cancel()
	request := &envelope{Sender: t.Peers.Sender(to), Keep: t.keepFor(to), Payload: rpc.Payload{Data: messages.Bytes()}}
	t.Peers.Update(to, func(c *replica.Contact) { request.RefusedForRoom, c.RefusedForRoom = c.RefusedForRoom, false })
	reply, err := raftCall.Call(ctx, t.Endpoint, t.Peers.Target(to), request)
	if err == nil {
		t.Peers.Update(to, func(c *replica.Contact) { c.LogBytes, c.Damaged, c.Disk = reply.LogBytes, reply.Damaged, reply.Disk })
	}
	return err
}

func (t *Transport) deliverSnapshot(to state.MemberID, term uint64) {
	err := t.sendSnapshot(to, term)
	if errcode.Is(err, errcode.Damaged) {
		t.Scrubber.CheckNow()
	}
	if err != nil && t.Alive.Err() == nil {
		t.Logger().Warn("a snapshot was not delivered, and will be sent again", "to", t.Peers.Target(to).Seat, "cause", err)
	}
	// This spaces out failures, and holds the log until the answer to a success has come.
	notify.Pause(t.Alive, time.Second)
	t.mu.Lock()
	delete(t.snapshots, to)
	t.mu.Unlock()
	t.Node.ReportSnapshot(uint64(to), err == nil)
}

// oldestSnapshot returns the lowest log index of the snapshots being sent, or limit if that is lower.
func (t *Transport) oldestSnapshot(limit uint64) uint64 {
	t.mu.Lock()
	defer t.mu.Unlock()
	for _, index := range t.snapshots {
		limit = min(limit, index)
	}
	return limit
}

func (t *Transport) receive(_ context.Context, request *envelope) (*raftReply, error) {
	if err := t.Peers.Accept(request.Sender); err != nil {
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
		t.keep.Store(request.Keep)
	}
	if request.RefusedForRoom {
		t.NoteRefusal()
	}
	t.Node.Step(messages)
	return &raftReply{LogBytes: t.Log.Size(), Damaged: t.Damage() != nil || t.wantsReplacement(), Disk: t.headroom()}, nil
}

// Wait returns once nothing is being sent or received any more. The replica must have been stopped.
func (t *Transport) Wait() {
	t.senders.Wait()
	t.receiving.Lock()
	defer t.receiving.Unlock()
}
