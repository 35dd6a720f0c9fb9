package column

import (
	"strings"
	"testing"
	"time"

	"github.com/colonnade-search/colonnade/indexer/internal/base/disk/disktest"
	"github.com/colonnade-search/colonnade/indexer/internal/column/repair"
	"github.com/colonnade-search/colonnade/indexer/internal/column/state"
	"github.com/colonnade-search/colonnade/indexer/internal/column/volume"
)

// damageLog flips a bit in the first record of a stopped row's newest log file.
func damageLog(t *testing.T, memory *disktest.Memory) {
	dir := memory.Dir().Join(volume.LogDirName)
	names, err := memory.List(dir)
	if err != nil {
		t.Fatal(err)
	}
	memory.Damage(dir+"/"+names[len(names)-1], 30)
}

// damageMessage returns what the indexer on a damaged volume tells its user.
func damageMessage(t *testing.T, memory *disktest.Memory, seat state.Seat) string {
	row, err := newRow(disktest.Kill(memory)[0], seat)
	if err != nil {
		return err.Error()
	}
	defer row.Close()
	if err := row.Open(); err != nil || !row.Status().Damaged {
		t.Fatalf("the damaged volume opens with %v", err)
	}
	return row.Status().Troubles[0].Message
}

func TestARepairThatIsKilledAtAnySyncCanBeRunAgain(t *testing.T) {
	memory := disktest.New()
	row := startAlone(t, memory)
	for sequence := range uint64(3) {
		if _, err := put(t.Context(), row, sequence+1); err != nil {
			t.Fatal(err)
		}
	}
	row.Close()
	damageLog(t, memory)
	var killed []*disktest.Memory
	memory.BeforeSync(func(string) error {
		killed = append(killed, disktest.Kill(memory)...)
		return nil
	})
	if _, err := repair.Run(t.Context(), repair.Config{Dir: memory.Dir(), Now: time.Now()}); err != nil {
		t.Fatal(err)
	}
	// After the last sync the repair is done.
	for i, left := range killed[:len(killed)-1] {
		if message := damageMessage(t, left, alone); !strings.Contains(message, "colonnade repair --data") || strings.Contains(message, "master") {
			t.Fatalf("killed at sync %d, the indexer says: %s", i, message)
		}
		report, err := repair.Run(t.Context(), repair.Config{Dir: left.Dir(), Now: time.Now()})
		if err != nil || len(report.Damage) != 1 || report.Collections[0].Documents != 4 {
			t.Fatalf("killed at sync %d: %+v, %v", i, report, err)
		}
		if i%8 == 0 {
			after := startAlone(t, left)
			if found := count(t, after, "all"); found != 4 {
				t.Errorf("killed at sync %d: %d documents are found", i, found)
			}
			after.Close()
		}
	}
}

func TestARowWithOthersInItsColumnIsLeftToItsMaster(t *testing.T) {
	t.Parallel()
	trio := startTrio(t)
	acknowledge(t, trio, 1)
	for _, m := range trio {
		m.Close()
	}
	for _, m := range trio {
		damageLog(t, m.memory)
		if _, err := repair.Run(t.Context(), repair.Config{Dir: m.memory.Dir()}); err == nil || !strings.Contains(err.Error(), "its master replaces it") {
			t.Errorf("the repair of %s gave %v", m.Seat(), err)
		}
		if message := damageMessage(t, m.memory, m.Seat()); !strings.Contains(message, "its master empties it") {
			t.Errorf("%s says: %s", m.Seat(), message)
		}
	}
}
