// Package column assembles one member of a column from the packages below it, and serves the router's calls.
//
// Three types hold the rest:
//
//   - [Row] is the indexer in a seat, for as long as the process runs (row.go).
//   - member is its volume at work, until that is emptied or found damaged (member.go).
//   - master is a member's work as master, for one term (master.go). roles.go starts and ends it.
//
// To follow a request, find it in calls.go and its handler in serve.go.
package column
