// Package state owns the replicated state of a column: its plan, members, slots, collections, feeds and sessions.
//
// A log entry goes in, and the new state comes out, alike on every row. The package does no I/O and reads no clock.
// Documents are the only part that is not in memory, and they are behind the interface [Documents].
//
// To add a kind of entry, give [Command] a field, apply it in [State.Apply], and add a scenario under testdata.
// A master may propose it only once the cluster version allows it.
package state
