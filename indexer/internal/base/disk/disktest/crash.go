package disktest

import (
	"maps"
	"math/rand/v2"
	"slices"
)

// Kill returns what the next processes would find if those on the disks were all killed in the same
// instant: everything that was written, with no more of it synced than is now. The disks go on as they are.
func Kill(disks ...*Memory) []*Memory {
	for _, m := range disks {
		m.mu.Lock()
		defer m.mu.Unlock()
	}
	copies := make([]*Memory, len(disks))
	for i, m := range disks {
		copies[i] = &Memory{root: m.root.copy(map[*node]*node{}), free: Capacity}
	}
	return copies
}

func (n *node) copy(copies map[*node]*node) *node {
	if n == nil || copies[n] != nil {
		return copies[n]
	}
	c := &node{
		data: slices.Clip(n.data), synced: n.synced, settled: n.settled,
		entries: maps.Clone(n.entries), syncedEntries: maps.Clone(n.syncedEntries), pending: slices.Clone(n.pending),
	}
	copies[n] = c
	for _, entries := range []map[string]*node{c.entries, c.syncedEntries} {
		for name, entry := range entries {
			entries[name] = entry.copy(copies)
		}
	}
	for i, change := range c.pending {
		c.pending[i].node = change.node.copy(copies)
	}
	return c
}

// PowerLoss returns what a reboot might find now, on a file system that promises only what POSIX does.
// Each directory keeps any subset of its changes since its sync. Past its synced bytes, a file has any
// length up to the longest that it had, and holds any mix of new bytes, old ones, zeros and garbage.
func (m *Memory) PowerLoss(random *rand.Rand) *Memory {
	m.mu.Lock()
	defer m.mu.Unlock()
	return &Memory{root: m.root.survivor(random), free: Capacity}
}

func (n *node) survivor(random *rand.Rand) *node {
	if n.entries == nil {
		data := n.survivingData(random)
		return &node{data: data, synced: data, settled: len(data)}
	}
	after := &node{entries: maps.Clone(n.syncedEntries)}
	for _, change := range n.pending {
		if random.IntN(2) == 0 {
			change.applyTo(after.entries)
		}
	}
	for _, name := range after.names() {
		after.entries[name] = after.entries[name].survivor(random)
	}
	after.syncedEntries = maps.Clone(after.entries)
	return after
}

func (n *node) survivingData(random *rand.Rand) []byte {
	longest := max(len(n.data), len(n.synced))
	if longest == n.settled {
		return n.synced
	}
	switch random.IntN(6) {
	case 0:
		return n.synced
	case 1:
		return slices.Clip(n.data)
	case 2:
		return slices.Clip(n.data[:n.settled+random.IntN(len(n.data)-n.settled+1)])
	case 3:
		longest = n.settled + random.IntN(longest-n.settled+1)
	}
	data := make([]byte, longest)
	// Pieces are about a quarter of the unsynced part, so that whole records survive behind holes.
	pieceBytes := 1 + (longest-n.settled)/2
	for at := copy(data, n.synced[:n.settled]); at < longest; {
		piece := data[at:min(longest, at+1+random.IntN(pieceBytes))]
		switch random.IntN(6) {
		case 0: // Zeros.
		case 1:
			for i := range piece {
				piece[i] = byte(random.Uint32())
			}
		case 2:
			copy(piece, n.synced[min(at, len(n.synced)):])
		default:
			copy(piece, n.data[min(at, len(n.data)):])
		}
		at += len(piece)
	}
	return data
}
