// Package move owns the moving of slots between columns. The target's master drives a move (target.go), and the source's master answers it (source.go).
// Each step is an entry in one of the two logs, so any master on either side can go on from there. ARCHITECTURE.md lists the steps.
package move
