package replication

import (
	"fmt"
	"slices"
	"time"

	"github.com/colonnade-search/colonnade/indexer/internal/base/errcode"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/catalog"
)

// shortageLife is how long a refused snapshot counts. The master offers one again every second.
const shortageLife = 10 * time.Second

// shortage is a snapshot that did not fit on this row's disk beside the data that it replaces.
type shortage struct {
	at time.Time
	// fitsAlone is true if it would fit on the volume once that is emptied.
	fitsAlone bool
}

// checkRoom refuses a snapshot that does not fit beside this row's data.
//
// The row cannot drop that data by itself, because it would then vote as if it still held what it has acknowledged.
// If the snapshot fits in its place, the row asks its master to replace it, as a damaged row does.
func (t *Transport) checkRoom(files [][]snapshotFile) error {
	var needed int64
	for _, file := range slices.Concat(files...) {
		needed += file.Size
	}
	room := t.Space().Room()
	if needed == 0 || needed < room {
		t.shortage.Store(nil)
		return nil
	}
	t.shortage.Store(&shortage{at: time.Now(), fitsAlone: needed < room+t.dataBytes()})
	return errcode.Errorf(errcode.Full, "%s", t.ShortageMessage())
}

// dataBytes is the room that emptying the volume would free.
func (t *Transport) dataBytes() int64 {
	total := t.Log.Size()
	for _, c := range t.Volume.Collections() {
		stats := c.Stats()
		total += stats.StoreBytes + stats.Tiers[catalog.Shadow].Bytes + stats.Tiers[catalog.Master].Bytes
	}
	return total
}

func (t *Transport) currentShortage() *shortage {
	if s := t.shortage.Load(); s != nil && time.Since(s.at) < shortageLife {
		return s
	}
	return nil
}

// wantsReplacement reports whether this volume can catch up only once its master has emptied it.
func (t *Transport) wantsReplacement() bool {
	s := t.currentShortage()
	return s != nil && s.fitsAlone
}

// ShortageMessage says why this row has no room to catch up. It is empty if the row has, or needs none.
func (t *Transport) ShortageMessage() string {
	switch s := t.currentShortage(); {
	case s == nil:
		return ""
	case s.fitsAlone:
		return fmt.Sprintf("%s is too far behind for the log, and has no room for its master's documents beside its own; "+
			"its master empties it and copies all again, as soon as the column has a majority without it", t.Identity.Seat)
	}
	return fmt.Sprintf("the volume of %s is too small for its master's documents; enlarge it, and the row catches up by itself", t.Identity.Seat)
}
