// Package replication owns what travels between the members of a column.
//
// [Transport] carries the Raft log, drops what no member needs any more, and sends a snapshot to a member that is too far behind.
// [Leases] is the master's side of copying indexes, and [Follower] is a backup's.
package replication
