// Package replica owns a volume at work as a member of its column: its log, its Raft node, its lease, what it has
// heard from the other members, and the checks of its disk and memory.
//
// A [Term] is a replica's time as master. The packages membership, replication and move each do one of a master's jobs on it.
package replica
