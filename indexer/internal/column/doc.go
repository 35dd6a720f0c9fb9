// Package column owns one member of a column: its volume, the replicated state, its role
// as master, backup or witness, and the calls that it serves.
//
// Four types hold the rest:
//
//   - [Row] is the indexer in a seat, for as long as the process runs (row.go, host.go).
//   - replica is its volume at work as a member, until that is emptied or found damaged (replica.go).
//   - state is what the replica has made of the log (state.go). Only the log or a recovery changes it, and alike on every row.
//   - master is a replica's time as master, for one term (master.go). roles.go starts and ends it.
//
// To follow a request, find it in calls.go and its handler in serve.go. The other files, by topic:
//
//	Who is who     seat.go and identity.go; group.go has the members, and plan.go the shape and settings
//	The state      command.go is an entry, and apply.go its effect on collection.go and session.go; checkpoint.go saves all
//	The log        transport.go carries it, retention.go drops it, and snapshot.go serves a member that is too far behind
//	Members        survey.go decides and admission.go acts, on the master; joining.go is the volume's side
//	Writes         write.go; room.go refuses them on a full disk; purge.go deletes by query
//	Indexes        lease.go is the master's side and follow.go the backup's; visible.go waits for the backups
//	Reads          read.go by id, search.go and watch.go; warm.go keeps them quick
//	Moving slots   ownership.go has the phases and move.go the loop; borrow.go is the target's side, and lend.go the source's
//	Faults         sense.go measures disk and memory; damage.go finds damage; recovery.go goes on without a majority
//	Files          crawling.go runs a crawl for each collection, and files.go answers for it
//	Administration admin.go; capture.go holds the stores still for a snapshot or a backup of the cluster
//	Reports        status.go, indexerstatus.go in the specifications' words, and the events of journal.go
package column
