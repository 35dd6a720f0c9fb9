// Package indexer assembles and runs one row of a cluster, a witness, or a
// standalone indexer. It knows nothing of Kubernetes.
package indexer

import (
	"errors"
	"fmt"
	"log/slog"
	"net"
	"regexp"

	"github.com/colonnade-search/colonnade/client"
	"github.com/colonnade-search/colonnade/indexer/internal/column/state"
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

// standaloneName is the cluster name of a standalone indexer.
const standaloneName = "local"

var clusterName = regexp.MustCompile(`^[a-z0-9]([-a-z0-9]{0,61}[a-z0-9])?$`)

// check refuses what cannot work, before anything is written.
func (c Config) check() error {
	switch seat := c.seat(); {
	case c.DataDir == "" || c.Listen == "":
		return errors.New("an indexer needs a data directory and an address to listen on")
	case (c.TLSDir == "") != (c.TLSName == ""):
		return errors.New("a directory of certificates and the name in them go together: give both or neither")
	case len(c.FileRoots)+len(c.Locations) > 0 && len(c.FilterCommand) == 0:
		return errors.New("an indexer that reads files needs the command of a filter process")
	case c.localOnly():
		return requireLoopback(c.Listen)
	case c.Standalone:
		return nil
	case len(c.Locations) > 0:
		return errors.New("only a standalone indexer starts with locations; in a cluster, declare them in a collection")
	case c.PeerListen == "":
		return errors.New("an indexer in a cluster needs an address for its peers")
	case !clusterName.MatchString(c.Cluster):
		return fmt.Errorf("%q cannot name a cluster: use up to 63 lower-case letters, digits and inner hyphens", c.Cluster)
	case seat.Column < 0 || seat.Column >= client.MaxColumns || seat.Row < 0 || seat.Row >= client.MaxRows:
		return fmt.Errorf("columns run from 0 to %d, and rows from 0 to %d", client.MaxColumns-1, client.MaxRows-1)
	}
	return nil
}

// localOnly reports whether nothing but the address keeps others out.
func (c Config) localOnly() bool { return c.Standalone && c.TokensDir == "" }

func requireLoopback(listen string) error {
	address, err := net.ResolveTCPAddr("tcp", listen)
	if err == nil && !address.IP.IsLoopback() {
		return fmt.Errorf("whoever can reach %s could read and change every document; listen on a loopback address such as 127.0.0.1, or give a directory of tokens", listen)
	}
	return err
}

func (c Config) seat() state.Seat {
	switch {
	case c.Standalone:
		return state.Seat{Cluster: standaloneName}
	case c.Witness:
		return state.Seat{Cluster: c.Cluster, Column: c.Column, Place: state.Place{Witness: true}}
	}
	return state.Seat{Cluster: c.Cluster, Column: c.Column, Place: state.Place{Row: c.Row}}
}
