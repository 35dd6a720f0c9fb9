// Package indexer assembles and runs one row of a cluster, a witness, or a
// standalone indexer. It knows nothing of Kubernetes.
package indexer

import (
	"log/slog"

	"github.com/colonnade-search/colonnade/client"
)

// Config says which indexer to run, and where.
type Config struct {
	// DataDir holds all that the indexer keeps. It is created if need be.
	DataDir string
	// Listen is the host:port of the HTTP API. Port 0 picks a free one.
	Listen string

	// Standalone runs a cluster of one column and one row, founded at its
	// first start. The fields from here to Witness are then unused.
	Standalone bool
	// PeerListen is the host:port on which other indexers reach this one.
	PeerListen string
	// Cluster, Column and Row name this indexer's place. A volume that was
	// written in another place is refused.
	Cluster string
	Column  int
	Row     int
	// Witness makes this the column's witness, and Row unused.
	Witness bool

	// TLSDir holds tls.crt, tls.key and ca.crt, and is read again when it changes. With it, both ports speak TLS.
	// TLSName is the DNS name that every indexer of the cluster has in its certificate. A client
	// certificate from the CA with that name makes a peer, and on the HTTP API an admin.
	TLSDir, TLSName string
	// TokensDir holds one file for each token, named after its role, and is read again when it changes.
	// Without it no token is needed, and a standalone indexer listens on loopback only.
	TokensDir string

	// BackupDir is the one directory in which backups may be kept. All rows must
	// see the same files there. Without it, only S3 can be used.
	BackupDir string

	// FileRoots are the directories within which collections may have locations. All rows must see the same files there.
	// The directories above, which hold the indexer's own data and secrets, are never indexed.
	FileRoots []string
	// Locations, if a standalone indexer has any, replace those of the collection "files". They count as FileRoots.
	Locations []client.Location
	// FilterCommand starts a process that turns files into text, such as {"colonnade", "filter"}. Both of the above need it.
	FilterCommand []string

	// MemoryLimit is the bytes that the process may use, or 0 for no limit. Near it, indexing and
	// merging pause and feeds are pushed back. Set the runtime's own limit, GOMEMLIMIT, a fifth below it.
	MemoryLimit int64

	// Logger defaults to slog.Default.
	Logger *slog.Logger
}
