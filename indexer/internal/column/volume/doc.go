// Package volume owns the files of one member: its identity, its checkpoints, and each collection's store and index.
// It gives the replicated state its storage. docs/formats/volume.md describes the layout.
package volume
