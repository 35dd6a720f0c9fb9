package repair

import (
	"bytes"
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"reflect"
	"regexp"
	"slices"
	"strconv"
	"unicode/utf8"

	pb "go.etcd.io/raft/v3/raftpb"
	"google.golang.org/protobuf/proto"

	"github.com/colonnade-search/colonnade/indexer/internal/base/compat"
	"github.com/colonnade-search/colonnade/indexer/internal/base/disk"
	"github.com/colonnade-search/colonnade/indexer/internal/base/slot"
	"github.com/colonnade-search/colonnade/indexer/internal/column/state"
	"github.com/colonnade-search/colonnade/indexer/internal/column/volume"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/mapping"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/store"
)

const elsewhereRemedy = "if its column has other rows, give this one an empty volume; if not, restore a backup"

// salvageRecords finds the identity, and the checkpoint to go on from. Either can stand in for the other.
func (r *repair) salvageRecords() error {
	id, identityDamage, err := volume.SalvageIdentity(r.dir)
	if err != nil {
		return err
	}
	saved, checkpointDamage, err := volume.SalvageCheckpoint(r.dir)
	if err != nil {
		return err
	}
	r.noteDamage(slices.Concat(identityDamage, []error{checkpointDamage}, r.log.Damage)...)
	switch {
	case id != nil && id.Empty():
		return fmt.Errorf("%s belongs to no column, so there is nothing to repair", r.Dir.Path)
	case id != nil:
		r.identity = *id
	case saved != nil && len(saved.Group.Members) == 1 && reflect.DeepEqual(saved.Group.Plan.Columns, r.StandalonePlan.Columns):
		member := saved.Group.Members[0].ID
		r.identity = volume.Identity{Seat: r.StandaloneSeat, Member: member, ClusterID: member.String(), Group: member}
	default:
		return errors.New("both identity files are beyond repair, and nothing else tells whose volume this is; " + elsewhereRemedy)
	}
	if saved == nil {
		return r.rebuildCheckpoint()
	}
	r.start = *saved
	return nil
}

// refuseUnlessAlone refuses a volume whose column has other voters. They have what it has lost, and would never accept its new log.
func (r *repair) refuseUnlessAlone() error {
	members := (&state.Head{Group: r.start.Group}).Metadata().GetConfState()
	for _, entry := range r.log.Entries {
		if entry.GetIndex() > r.start.Index && entry.GetType() == pb.EntryConfChange {
			var err error
			if _, members, err = changeMembers(entry, members); err != nil {
				return err
			}
		}
	}
	if r.identity.Seat.Witness || !slices.Equal(members.GetVoters(), []uint64{uint64(r.identity.Member)}) {
		return fmt.Errorf("%s is not the only member of its column, so it is not repaired: start it, and its master replaces it with a sound copy", r.identity.Seat)
	}
	return nil
}

// changeMembers returns an entry's context, and the members after it.
func changeMembers(entry *pb.Entry, before *pb.ConfState) (context []byte, after *pb.ConfState, err error) {
	change := &pb.ConfChange{}
	if err := proto.Unmarshal(entry.GetData(), change); err != nil {
		return nil, nil, fmt.Errorf("log entry %d: %w", entry.GetIndex(), err)
	}
	without := func(ids []uint64) []uint64 {
		return slices.DeleteFunc(slices.Clone(ids), func(id uint64) bool { return id == change.GetNodeId() })
	}
	after = &pb.ConfState{Voters: without(before.GetVoters()), Learners: without(before.GetLearners())}
	if change.GetType() == pb.ConfChangeAddNode {
		after.Voters = append(after.Voters, change.GetNodeId())
	} else if change.GetType() == pb.ConfChangeAddLearnerNode {
		after.Learners = append(after.Learners, change.GetNodeId())
	}
	return change.GetContext(), after, nil
}

// rebuildCheckpoint puts a checkpoint together for the start of the log, from the stores and the parts of the old one that still parse.
func (r *repair) rebuildCheckpoint() (err error) {
	var remains []byte
	if data, refs, err := r.dir.Map(volume.CheckpointName); err == nil {
		remains = bytes.Clone(data)
		refs.Release()
	}
	r.start, r.startLost, r.diverged = state.Checkpoint{Index: r.log.Last, Term: 1}, true, true
	if len(r.log.Entries) > 0 {
		r.start.Index = r.log.Entries[0].GetIndex() - 1
	}
	if r.start.Group, err = r.rebuildGroup(remains); err != nil {
		return err
	}
	if r.start.Stores, err = volume.OldestStores(r.dir); err != nil {
		return err
	}
	stores, err := r.dir.Sub(r.start.Stores)
	if err != nil {
		return err
	}
	names, err := stores.List()
	for _, name := range names {
		// The log creates the later ones again.
		if created, parseErr := strconv.ParseUint(name, 10, 64); parseErr == nil && (created <= r.start.Index || len(r.log.Entries) == 0) {
			err = cmp.Or(err, r.rebuildCollection(disk.Dir{FS: stores.FS, Path: stores.Join(name)}, created, remains))
		}
	}
	r.note("The checkpoint is lost. Check the settings, and each collection's fields, state, aliases and locations. An ordered feed that gets 202 must go on under a new name.")
	return cmp.Or(err, r.dir.WriteRecord(volume.CheckpointName, r.start.Format(), r.start))
}

// rebuildGroup works only for a cluster of one row, since nothing else says which slots a column has.
func (r *repair) rebuildGroup(remains []byte) (*state.Group, error) {
	const key = `"group":`
	var g state.Group
	at := bytes.Index(remains, []byte(key))
	readable := at >= 0 && decodeFirst(remains[at+len(key):], &g) && len(g.Plan.Columns) == 1 && g.Version <= compat.Newest &&
		len(g.Members) == 1 && g.Members[0].ID == r.identity.Member && g.Members[0].Voter
	if !readable && !r.identity.Standalone() {
		return nil, errors.New("the checkpoint is beyond repair, and nothing shows that this is the only row of its cluster; " + elsewhereRemedy)
	}
	if !readable {
		self := state.Member{ID: r.identity.Member, Address: r.identity.Seat.Target(r.StandalonePlan).Address, Voter: true}
		g = state.Group{Plan: r.StandalonePlan, Members: []state.Member{self}, Version: compat.Newest}
	}
	g.Formed, g.Ownership = true, state.Ownership{Slots: slot.All(), Epoch: max(1, g.Epoch)}
	return &g, nil
}

func (r *repair) rebuildCollection(dir disk.Dir, created uint64, remains []byte) error {
	stored, err := store.Reach(dir)
	if err != nil {
		return err
	}
	name, fields := r.namesByBirth()[created], mapping.Mapping{Version: created, Born: created}
	head := regexp.MustCompile(fmt.Sprintf(`\{"name":"(%s)","created":%d,"schema":`, namePattern, created))
	if match := head.FindSubmatchIndex(remains); match != nil {
		name = cmp.Or(name, string(remains[match[2]:match[3]]))
		var read mapping.Mapping
		if decodeFirst(remains[match[1]:], &read) && read.Born == created && !slices.ContainsFunc(read.Fields, isInvalid) {
			fields = read
		}
	}
	if name == "" {
		name = fmt.Sprint("recovered-", created)
		r.note("The name of a collection is lost. Its documents are in %q.", name)
	}
	r.start.AddCollection(name, created, stored, fields)
	r.start.Index = max(r.start.Index, min(stored, r.firstEntry()-1))
	return nil
}

// firstEntry returns the index of the log's first sound entry, or if it has none, one that is past all.
func (r *repair) firstEntry() uint64 {
	if len(r.log.Entries) == 0 {
		return store.Latest
	}
	return r.log.Entries[0].GetIndex()
}

const namePattern = `[A-Za-z0-9][A-Za-z0-9._-]{0,62}`

func isInvalid(field mapping.Field) bool {
	_, err := field.Resolve()
	return err != nil
}

// decodeFirst reads the JSON value at the start of data, and reports whether it is well formed.
func decodeFirst(data []byte, value any) bool {
	decoder := json.NewDecoder(bytes.NewReader(data))
	return decoder.Decode(value) == nil && utf8.Valid(data[:decoder.InputOffset()])
}
