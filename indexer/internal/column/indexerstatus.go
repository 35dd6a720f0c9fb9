package column

import (
	"cmp"
	"context"
	"fmt"
	"net"
	"slices"
	"time"

	"github.com/colonnade-search/colonnade/client"
	"github.com/colonnade-search/colonnade/indexer/internal/base/sensor"
	"github.com/colonnade-search/colonnade/indexer/internal/base/slot"
	"github.com/colonnade-search/colonnade/indexer/internal/column/state"
	"github.com/colonnade-search/colonnade/indexer/internal/column/volume"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/catalog"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/mapping"
)

// totals sums up collections.
type totals struct {
	catalog.Stats
	// hidden counts the indexed documents that are another column's.
	hidden, queries  int64
	behind, readOnly bool
	stored           uint64
	files            CrawlProgress
}

// count takes in a collection, and returns its Stats. Of documents that are on the move, it counts those of the given slots.
func (s *totals) count(r *member, c *volume.Collection, g *state.Group, slots slot.Set) catalog.Stats {
	// Files come first. One that is written between the two looks then counts twice, rather than not at all.
	s.files.add(r.crawlProgress(c))
	stats := c.Stats()
	stats.Documents = c.Store.Count(slots)
	view := c.View()
	s.hidden += view.Hidden(g.Held().Minus(slots))
	view.Release()
	s.Add(stats)
	s.queries, s.behind, s.stored = s.queries+c.Queries.Load(), s.behind || c.Behind.Load(), max(s.stored, c.Store.Last())
	s.readOnly = s.readOnly || state.RefuseWrite(c.Name, c.Mapping()) != nil
	return stats
}

// totals sums up all collections.
func (r *member) totals() (sum totals) {
	g := r.Group()
	for _, c := range r.Volume.Collections() {
		sum.count(r, c, g, g.Counted())
	}
	return sum
}

// indexBytes returns the size of each collection's indexes.
func (r *member) indexBytes() map[string]int64 {
	sizes := map[string]int64{}
	for _, c := range r.Volume.Collections() {
		sizes[c.Name] = (&totals{Stats: c.Stats()}).indexBytes()
	}
	return sizes
}

func (s *totals) indexed() int64 {
	return max(0, s.Tiers[catalog.WordList].Active+s.Tiers[catalog.Shadow].Active+s.Tiers[catalog.Master].Active-s.hidden)
}

// describeIndexer fills in the status XML's content (MS-FSIADM 3.1.4.27.1) and the CI state. r may be nil.
func (row *Row) describeIndexer(status *client.RowStatus, r *member) {
	var sum totals
	uptime := time.Since(row.started).Seconds()
	// The specification fixes the cluster's name and the factory's type.
	indexer := &client.IndexerStatus{
		Hostname: status.Name, Port: row.config.Port, Cluster: "webcluster", Column: status.Column, Row: status.Row,
		FactoryType: "filehash", Heartbeat: heartbeat(r), ColumnRole: columnRole(status),
	}
	api := &indexer.DocumentAPI
	if r != nil {
		g := r.Group()
		for _, c := range r.Volume.Collections() {
			for _, retry := range sum.count(r, c, g, g.Counted()).Retries {
				status.Troubles = append(status.Troubles, client.Trouble{
					Reason: "IndexingFailing", Message: fmt.Sprintf("collection %q on %s: %s fails: %v", c.Name, status.Name, retry.Job, retry.Cause),
				})
			}
			status.Troubles = append(status.Troubles, r.locationTroubles(c)...)
			status.Collections = append(status.Collections, r.describeCollection(c))
		}
		if host, _, err := net.SplitHostPort(r.Identity.Seat.Target(r.Group().Plan).Address); err == nil {
			indexer.Hostname = host
		}
		preferred := r.Settings.Load().PreferredMaster
		indexer.PreferredMaster = preferred != nil && *preferred == status.Row
		api.OperationsProcessed.API = r.Volume.Operations.Load()
		if m := r.master.Load(); m != nil {
			queued := m.queue.Stats()
			indexer.ConnectedFeeds, api.NumberOfElements, api.QueueSize.Current = queued.Feeds, queued.APIBatches, queued.APIBytes
			api.Load = int(min(100, 100*queued.APIBytes/r.Group().QueueLimits().API))
		}
	}
	api.LastSequence, api.StatusUpdates = int64(sum.stored), row.Refused.Load()
	api.Frequence = int64(float64(api.OperationsProcessed.API) / max(1, uptime))
	switch {
	case sum.Pending.Reset > 0:
		indexer.Status = "reset index in progress"
	case status.Suspended:
		indexer.Status = "indexing suspended"
	default:
		indexer.Status = "running ok"
	}
	if !sum.Published.IsZero() {
		indexer.LastIndexTime, indexer.TimeSinceLastIndex = new(sum.Published.UTC().Truncate(time.Second)), int64(time.Since(sum.Published).Seconds())
	}
	indexer.Documents = client.DocumentCounts{Size: sum.Bytes, Total: sum.Documents, Indexed: sum.indexed(), NotIndexed: max(0, sum.Documents-sum.indexed())}
	indexer.IndexFrequence = client.IndexFrequence{Min: sum.Slowest, Max: sum.Fastest}
	master := status.Role == client.RoleMaster
	for _, kind := range []catalog.Kind{catalog.WordList, catalog.Shadow, catalog.Master} {
		indexer.Partitions = append(indexer.Partitions, sum.partition(kind, master))
	}
	status.Indexer, status.ContentIndex = indexer, sum.contentIndex(r)
}

// heartbeat says whether a master and its column hear each other, as this member sees it. r may be nil.
func heartbeat(r *member) string {
	if r == nil {
		return "Suspended"
	}
	members, leader := r.Group().Members, state.MemberID(r.Node.Status().Leader)
	heard := func(other state.Member) bool {
		return other.ID != r.Identity.Member && (leader == other.ID || leader == r.Identity.Member) && r.Peers.Present(other.ID)
	}
	switch {
	case len(members) == 1:
		return "-"
	case slices.ContainsFunc(members, heard):
		return "Running"
	}
	return "Suspended"
}

func (r *member) describeCollection(c *volume.Collection) client.CollectionStatus {
	var one totals
	g := r.Group()
	stats := one.count(r, c, g, g.Counted())
	status := client.CollectionStatus{
		Name: c.Name, State: StateName(c.Mapping().State), Documents: stats.Documents, Indexed: one.indexed(), ContentIndex: *one.contentIndex(r),
	}
	if stats.Pending.Merge > 0 {
		status.Pending = append(status.Pending, client.TaskMerge)
	}
	if stats.Pending.Reset > 0 {
		status.Pending = append(status.Pending, client.TaskReset)
	}
	if slices.Max(stats.Pending.Reindex[:]) > 0 {
		status.Pending = append(status.Pending, client.TaskReindex)
	}
	if r.master.Load() != nil {
		progress := max(stats.Merges.Progress, stats.Work[catalog.Master].Progress)
		for kind, request := range stats.Pending.Reindex {
			if request > 0 {
				progress = max(progress, stats.Work[kind].Progress)
			}
		}
		status.Progress = int(100 * progress)
		if stats.Merges.Master || len(status.Pending) > 0 {
			status.Waiting = cmp.Or(stats.Work[catalog.Master].Waiting, stats.Work[catalog.Shadow].Waiting)
		}
	}
	return status
}

// StateName is a collection's state as users name it.
func StateName(state mapping.State) client.CollectionState {
	return cmp.Or(client.CollectionState(state), client.CollectionWritable)
}

func columnRole(status *client.RowStatus) client.ColumnRole {
	var role client.ColumnRole
	for _, other := range status.Members {
		if other.InStep && other.Voter && !other.Witness && other.Name != status.Name {
			role.Backups++
		}
	}
	switch {
	case status.Role == client.RoleMaster && len(status.Members) == 1 && status.Formed:
		role.State = "Standalone"
	case status.Role == client.RoleMaster:
		role.State = "Master"
	case status.Role == client.RoleBackup:
		role.State = "Backup"
	default:
		role.State = "N/A"
	}
	return role
}

// partition leaves PendingExclusionlist at 0: exclusions are published with the word list that causes them.
func (s *totals) partition(kind catalog.Kind, master bool) client.Partition {
	tier, work, generation := s.Tiers[kind], s.Work[kind], s.Generations[kind]
	partition := client.Partition{
		ID: int(kind), IndexID: fmt.Sprintf("%d_%d_%d", kind, generation.Term, generation.Counter), Status: "idle", Type: "dynamic",
		TimestampIndexed: tier.Built, Range: "0-0", Documents: client.PartitionDocuments{Active: tier.Active, Total: tier.Documents},
	}
	if tier.Segments > 0 {
		partition.Range = fmt.Sprintf("%d-%d", tier.After+1, max(tier.After+1, tier.Last))
	}
	if work.Time > 0 {
		partition.IndexedPerSecond = int64(float64(work.Documents) / work.Time.Seconds())
	}
	switch percent := int(100 * work.Progress); {
	case work.Running > 0:
		partition.Status = "copying"
		if master {
			partition.Status = "indexing"
		}
		if percent >= 1 {
			partition.Status += fmt.Sprintf(" (%d%%)", percent)
		}
	case work.Waiting != "":
		partition.Status = "waiting"
	}
	return partition
}

// indexBytes is the size of the indexes, without their property caches.
func (s *totals) indexBytes() int64 {
	return s.Tiers[catalog.WordList].Bytes + s.Tiers[catalog.Shadow].Bytes + s.Tiers[catalog.Master].Bytes - s.PropertyCacheBytes
}

// contentIndex is the CI state of MS-MCIS 2.2.3.1. r may be nil.
func (s *totals) contentIndex(r *member) *client.ContentIndexState {
	const (
		wireBytes = 60
		megabyte  = 1 << 20
	)
	lists, shadows, masters := s.Tiers[catalog.WordList], s.Tiers[catalog.Shadow], s.Tiers[catalog.Master]
	state := &client.ContentIndexState{
		CbStruct: wireBytes, CWordList: int64(lists.Segments), CPersistentIndex: int64(shadows.Segments + masters.Segments),
		CQueries: s.queries, CDocuments: s.Waiting + s.files.Waiting, CFreshTest: lists.Active + shadows.Active,
		CFilteredDocuments: s.Work[catalog.WordList].Documents, CTotalDocuments: s.Documents, CUniqueKeys: s.Terms, CSecQDocuments: s.Stuck + s.files.Retrying,
		CPendingScans:   s.files.Scans,
		DwIndexSize:     (s.indexBytes() + megabyte - 1) / megabyte,
		DwPropCacheSize: (s.PropertyCacheBytes + megabyte - 1) / megabyte,
	}
	var (
		machine                               sensor.Readings
		master, started, suspended, migrating bool
	)
	if r != nil {
		machine, master, started, suspended = r.MachineState.Load().Readings, r.master.Load() != nil, r.CaughtUp.Load(), r.Group().SuspendedAt > 0
		migrating = r.captures.Load() > 0 || r.Group().Move != nil
	}
	shadowMerges := s.Work[catalog.Shadow].Running
	if s.Merges.Annealing {
		shadowMerges--
	}
	for flag, raised := range map[int64]bool{
		client.StateShadowMerge:         master && shadowMerges > 0,
		client.StateMasterMerge:         s.Merges.Master,
		client.StateAnnealingMerge:      s.Merges.Annealing,
		client.StateRecovering:          s.behind,
		client.StateIndexMigrationMerge: migrating,
		client.StateLowMemory:           machine.LowMemory,
		client.StateHighIO:              machine.HighIO,
		client.StateMasterMergePaused:   s.Merges.Paused,
		client.StateReadOnly:            s.readOnly || suspended,
		client.StateBatteryPower:        machine.Battery,
		client.StateUserActive:          machine.UserActive,
		client.StateStarting:            !started,
		client.StateScanning:            s.files.Scanning,
		client.StateContentScanRequired: s.files.ScanRequired,
		client.StateReadingUSNs:         s.files.Behind,
	} {
		if raised {
			state.EState |= flag
		}
	}
	state.DwMergeProgress, state.States = int64(100*s.Merges.Progress), client.StateNames(state.EState)
	return state
}

func (r *member) collectionState(_ context.Context, request *StateRequest) (*StateReply, error) {
	var one totals
	before := r.Group()
	if c := r.Volume.Collection(request.Collection); c != nil {
		one.count(r, c, before, cmp.Or(request.Slots, before.Counted()))
	}
	return &StateReply{Redirect: r.Readable(request.Slots, before, r.Group()), Master: r.master.Load() != nil, State: *one.contentIndex(r)}, nil
}
