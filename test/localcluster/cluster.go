// Package localcluster runs real indexer processes on loopback, with no
// Kubernetes, for tests and benchmarks. It needs Linux.
package localcluster

import (
	"context"
	"crypto/rand"
	"fmt"
	"slices"
	"sync"
	"time"

	"github.com/colonnade-search/colonnade/client"
)

// Name is the name of every cluster that this package starts.
const Name = "local"

const (
	pollInterval = 20 * time.Millisecond
	probeTimeout = 10 * time.Second
	// stragglerWait keeps a frozen member from holding up a poll that others have answered.
	stragglerWait = time.Second
)

// Config says which cluster to start.
type Config struct {
	// Binary is the path of colonnade.
	Binary string
	// Dir receives a data directory and a log file for each member.
	Dir           string
	Columns, Rows int
	Settings      client.Settings

	// Args are further flags for every member.
	Args []string
	// TLS makes the members' URLs begin with https. Args and ClientOptions must do the rest.
	TLS bool
	// IPv6 puts the members that have no Host on ::1.
	IPv6 bool
	// ClientOptions go into every client that this package makes.
	ClientOptions []client.Option
	// Host, if set, gives the member of that name a machine of its own.
	Host func(name string) (Host, error)
}

// Host is a network stack on which one member runs alone, on the usual ports.
type Host struct {
	IP string
	// Enter is a command that turns into the command that follows it, on the host.
	Enter []string
}

// Cluster is a set of indexer processes. One goroutine at a time may change its
// shape. Meanwhile, others may call its methods, but not read its fields.
type Cluster struct {
	// Plan is the latest that this package gave the cluster.
	Plan client.Plan
	// Members holds, column by column, the rows and then the witness if there is one.
	Members []*Member

	cfg Config
	id  string
	mu  sync.Mutex
}

// Start runs and founds a cluster, and returns when all its members are ready.
// The processes outlive ctx, until [Cluster.Close] or the end of this process.
func Start(ctx context.Context, cfg Config) (*Cluster, error) {
	c := &Cluster{Plan: client.Plan{Settings: cfg.Settings}, cfg: cfg, id: rand.Text()}
	err := c.AddColumns(ctx, cfg.Columns)
	if err == nil {
		err = c.WaitReady(ctx)
	}
	if err != nil {
		c.Close()
		return nil, err
	}
	return c, nil
}

// Serve runs "colonnade serve", with further arguments, and returns when it is ready. [Member.Close] ends it.
func Serve(ctx context.Context, binary, dir string, args ...string) (*Member, error) {
	m, err := newMember(Config{Binary: binary, Dir: dir, Args: args}, "standalone", "serve")
	if err != nil {
		return nil, err
	}
	if err = m.Restart(); err == nil {
		err = m.WaitReady(ctx)
	}
	if err != nil {
		m.Close()
		return nil, err
	}
	return m, nil
}

// Close kills every member. Their files stay.
func (c *Cluster) Close() {
	for _, m := range c.All() {
		m.Close()
	}
}

// All returns the members as they are now.
func (c *Cluster) All() []*Member {
	c.mu.Lock()
	defer c.mu.Unlock()
	return slices.Clone(c.Members)
}

// Column returns the members of one column.
func (c *Cluster) Column(column int) []*Member {
	return slices.DeleteFunc(c.All(), func(m *Member) bool { return m.Column != column })
}

// Row returns one row, or nil if there is no such row.
func (c *Cluster) Row(column, row int) *Member {
	return c.find(func(m *Member) bool { return m.Column == column && m.Row == row && !m.Witness })
}

// Witness returns a column's witness, or nil if it has none.
func (c *Cluster) Witness(column int) *Member {
	return c.find(func(m *Member) bool { return m.Column == column && m.Witness })
}

func (c *Cluster) find(match func(*Member) bool) *Member {
	for _, m := range c.All() {
		if match(m) {
			return m
		}
	}
	return nil
}

// Rows returns every member that is no witness.
func (c *Cluster) Rows() []*Member {
	var rows []*Member
	for _, m := range c.All() {
		if !m.Witness {
			rows = append(rows, m)
		}
	}
	return rows
}

// Client returns a new client that turns from row to row, beginning with first if that is not nil.
func (c *Cluster) Client(first *Member) *client.Client {
	if first == nil {
		first = c.All()[0]
	}
	var others []string
	for _, m := range c.Rows() {
		if m != first {
			others = append(others, m.URL)
		}
	}
	options := append(slices.Clone(c.cfg.ClientOptions), client.WithFallbackURLs(others...))
	cl, _ := client.New(first.URL, options...) // newMember has checked each URL.
	return cl
}

// WaitReady waits until each running member is ready, in a formed column whose master has the slots that it should.
func (c *Cluster) WaitReady(ctx context.Context) error {
	running := map[int]bool{}
	for _, m := range c.All() {
		// A member that ended by itself is waited for, so that its end is reported.
		if m.ended() {
			continue
		}
		if err := m.WaitReady(ctx); err != nil {
			return err
		}
		running[m.Column] = true
	}
	for column := range running {
		if _, err := c.WaitMaster(ctx, column, "is settled", client.RowStatus.Settled); err != nil {
			return err
		}
	}
	return nil
}

// Master waits until a row of the column says that it is master. Of two that
// say so, it returns the one with the later term.
func (c *Cluster) Master(ctx context.Context, column int) (*Member, error) {
	return c.WaitMaster(ctx, column, "answers", func(client.RowStatus) bool { return true })
}

// WaitMaster is [Cluster.Master] for a master whose status meets a condition, which what names.
func (c *Cluster) WaitMaster(ctx context.Context, column int, what string, met func(client.RowStatus) bool) (*Member, error) {
	var last client.RowStatus
	for {
		if master, status := c.master(ctx, column); master != nil {
			if last = status; met(status) {
				return master, nil
			}
		}
		if err := pause(ctx); err != nil {
			return nil, fmt.Errorf("column %d has no master that %s (%q has slots %q, %d to take, %d to give, move %+v, members %+v, troubles %v): %w",
				column, what, last.Name, last.Slots, last.SlotsToTake, last.SlotsToGive, last.Move, last.Members, last.Troubles, err)
		}
	}
}

// master asks each row once. It returns nil if none is master.
func (c *Cluster) master(ctx context.Context, column int) (master *Member, latest client.RowStatus) {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	var (
		probes sync.WaitGroup
		mu     sync.Mutex
	)
	for _, m := range slices.DeleteFunc(c.Column(column), func(m *Member) bool { return m.Witness }) {
		probes.Go(func() {
			status, err := m.probe(ctx)
			if err != nil {
				return
			}
			time.AfterFunc(stragglerWait, cancel)
			mu.Lock()
			defer mu.Unlock()
			if status.Role == client.RoleMaster && status.Term >= latest.Term {
				master, latest = m, status
			}
		})
	}
	probes.Wait()
	return master, latest
}

func pause(ctx context.Context) error {
	select {
	case <-ctx.Done():
		return ctx.Err()
	case <-time.After(pollInterval):
		return nil
	}
}
