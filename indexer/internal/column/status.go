package column

import (
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/colonnade-search/colonnade/client"
	"github.com/colonnade-search/colonnade/indexer/internal/base/compat"
	"github.com/colonnade-search/colonnade/indexer/internal/base/disk"
	"github.com/colonnade-search/colonnade/indexer/internal/column/feed"
	"github.com/colonnade-search/colonnade/indexer/internal/column/replica"
	"github.com/colonnade-search/colonnade/indexer/internal/column/state"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/catalog"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/mapping"
)

// gapAge is how long a batch may wait for an earlier one before that is reported.
const gapAge = 30 * time.Second

// Status returns what this indexer knows of itself and its column.
func (row *Row) Status() client.RowStatus {
	id := row.Identity()
	status := client.RowStatus{
		Name: id.Seat.String(), Column: id.Seat.Column, Row: id.Seat.Row, Witness: id.Seat.Witness,
		Role: client.RoleEmpty, Ready: row.Ready(), MemberID: id.Member.String(), ClusterID: id.ClusterID,
		NewestClusterVersion: int(compat.Newest), Run: row.Journal.Run, Events: row.Journal.Latest(), TraceMode: row.Tracing(), DebugLogging: row.Debugging(),
	}
	if !id.Empty() {
		status.Role, status.GroupID, status.Generation = client.RoleLearner, id.Group.String(), id.Generation
	}
	r := row.current()
	if r != nil {
		r.describeColumn(&status)
	}
	if damage := row.Damage(); damage != nil {
		status.Damaged, status.Troubles = true, slices.Insert(status.Troubles, 0, client.Trouble{Reason: "VolumeDamaged", Message: row.DamageMessage(damage)})
	} else if r == nil && !id.Empty() {
		status.Troubles = []client.Trouble{{Reason: "Starting", Message: fmt.Sprintf("%s is opening its volume", id.Seat)}}
	}
	if !id.Seat.Witness {
		row.describeIndexer(&status, r)
	}
	return status
}

func (r *member) describeColumn(status *client.RowStatus) {
	g, m := r.Group(), r.master.Load()
	switch self, _ := g.Member(r.Identity.Member); {
	case m != nil:
		status.Role = client.RoleMaster
	case self.Voter && self.Witness:
		status.Role = client.RoleWitness
	case self.Voter:
		status.Role = client.RoleBackup
	}
	status.Term, status.Formed = r.Node.Status().Term, g.Formed
	status.ClusterVersion = int(g.ClusterVersion())
	status.LogIndex, _ = r.Log.LastIndex()
	status.LogTerm, _ = r.Log.Term(status.LogIndex) // It fails only if the log has just been cut back, which leaves 0.
	r.describeSlots(status, g)
	status.Suspended = g.SuspendedAt > 0
	if len(g.Plan.Columns) > 0 {
		status.PlanDigest, status.PlanColumns, status.PlanRetiring = g.Plan.Digest(), len(g.Plan.Columns), len(g.Plan.Columns)-state.StayingColumns(g.Plan)
	}
	var inStep map[state.MemberID]bool
	if m != nil {
		inStep = m.InStep()
	}
	for _, other := range g.Members {
		status.Members = append(status.Members, client.Member{
			Name: r.Identity.Seat.At(other.Place).String(), MemberID: other.ID.String(),
			Row: other.Row, Witness: other.Witness, Voter: other.Voter, InStep: inStep[other.ID],
		})
	}
	slices.SortFunc(status.Members, func(a, b client.Member) int { return strings.Compare(a.Name, b.Name) })

	report := func(reason, format string, arguments ...any) {
		status.Troubles = append(status.Troubles, client.Trouble{Reason: reason, Message: fmt.Sprintf(format, arguments...)})
	}
	if place, known := r.MasterPlace(); known {
		status.Master = r.Identity.Seat.At(place).String()
	} else if status.Role != client.RoleLearner {
		report("NoMaster", "%s knows of no master; the column takes no writes until a majority of its members, with a row among them, is back", status.Name)
	}
	if failure := r.follower.Failure(); failure != nil {
		report("CopyFailing", "%s cannot copy its master's index: %v", status.Name, failure)
	}
	if shortage := r.transport.ShortageMessage(); shortage != "" {
		report("DiskFull", "%s", shortage)
	}
	now := r.MachineState.Load()
	if now.DiskFull() {
		report("DiskFull", "%s", replica.DiskFullMessage(status.Name))
	}
	if now.LowMemory {
		report("MemoryLow", "%s", replica.LowMemoryMessage(status.Name))
	}
	if m == nil {
		return
	}
	status.Troubles = append(status.Troubles, m.admission.Troubles()...)
	if hindrance := m.mover.Hindrance(); hindrance != "" {
		report("MoveWaiting", "slots of column %d cannot move for now: %s", status.Column, hindrance)
	}
	if m.witnessFull() {
		report("WitnessFull", "writes are refused: %s", witnessFullMessage)
	}
	var gaps []string
	for name, missing := range m.queue.Gaps(gapAge) {
		gaps = append(gaps, fmt.Sprintf("feed %q of collection %q waits for batch %d", name.Feed, name.Collection, missing))
	}
	if len(gaps) > 0 {
		report("FeedGap", "%s", slices.Min(gaps))
	}
}

// Measures are figures that the status does not have.
type Measures struct {
	Queues feed.Stats
	Space  disk.Space
	// DataBytes is what the stores and the indexes take of the volume.
	LogBytes, DataBytes int64
	// WitnessLogLimit is how much log the column's witness may hold.
	WitnessLogLimit int64
	// IndexBytes has the size of each collection's indexes, without their property caches.
	IndexBytes  map[string]int64
	WarmedBytes int64
	Retries     int
	Applied     uint64
}

// Measures returns them as they are now.
func (row *Row) Measures() Measures {
	var measures Measures
	r := row.current()
	if r == nil {
		return measures
	}
	sum := r.totals()
	measures = Measures{
		Space: r.Space(), LogBytes: r.Log.Size(), DataBytes: sum.StoreBytes + sum.Tiers[catalog.Shadow].Bytes + sum.Tiers[catalog.Master].Bytes,
		WarmedBytes: r.warmed.Load(), Retries: len(sum.Retries), Applied: r.Node.Status().Applied,
	}
	measures.WitnessLogLimit, measures.IndexBytes = r.Group().WitnessLogBytes(), r.indexBytes()
	if m := r.master.Load(); m != nil {
		measures.Queues = m.queue.Stats()
	}
	return measures
}

// Holding is a collection as one row has it.
type Holding struct {
	*catalog.Catalog
	Name   string
	Fields mapping.Mapping
	// Closed reports whether it has been deleted or replaced since, and so reads as empty.
	Closed func() bool
}

// Holdings returns the row's collections, by name, and the log index at which indexing was suspended, if it is.
func (row *Row) Holdings() (holdings []Holding, suspendedAt uint64) {
	r := row.current()
	if r == nil {
		return nil, 0
	}
	for _, c := range r.Volume.Collections() {
		holdings = append(holdings, Holding{Catalog: c.Catalog, Name: c.Name, Fields: c.Mapping(), Closed: func() bool { return c.Alive.Err() != nil }})
	}
	return holdings, r.Group().SuspendedAt
}

func (r *member) describeSlots(status *client.RowStatus, g *state.Group) {
	share := g.Share(r.Identity.Seat.Column)
	status.Slots, status.SlotCount = g.Slots.String(), g.Slots.Len()
	status.SlotsToTake, status.SlotsToGive = share.Minus(g.Slots).Len(), g.Counted().Minus(share).Len()
	if g.Move != nil {
		status.Move = &client.Move{From: g.Move.From, To: g.Move.To, Slots: g.Move.Slots.String(), Phase: string(g.Move.Phase)}
		if m := r.master.Load(); m != nil && g.Move.Incoming {
			status.Move.Progress = m.mover.Progress()
		}
	}
}
