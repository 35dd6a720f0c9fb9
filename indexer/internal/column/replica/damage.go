package replica

import (
	"context"
	"errors"
	"fmt"
	"sync/atomic"
	"time"

	"github.com/colonnade-search/colonnade/indexer/internal/base/notify"
	"github.com/colonnade-search/colonnade/indexer/internal/column/consensus"
	"github.com/colonnade-search/colonnade/indexer/internal/column/state"
	"github.com/colonnade-search/colonnade/indexer/internal/column/volume"
)

// ErrIndexDamaged stops a replica that should start again: opening drops a damaged index, which is then copied or rebuilt.
var ErrIndexDamaged = errors.New("an index is damaged")

// DamageMessage tells the user what is damaged and what brings it back.
func DamageMessage(seat state.Seat, remedy string, damage error) string {
	return fmt.Sprintf("the volume of %s is damaged; %s: %v", seat, remedy, damage)
}

// Remedy says what brings the volume back, should it be damaged.
func (r *Replica) Remedy() string { return volume.Remedy(r.Volume.Dir, r.Identity, r.Group()) }

// Damage returns what is wrong with the volume of a replica that runs, or nil.
func (r *Replica) Damage() error {
	if err := r.Scrubber.logDamage.Load(); err != nil {
		return *err
	}
	for _, c := range r.Volume.Collections() {
		if err := c.Store.Damage(); err != nil {
			return err
		}
	}
	return nil
}

// HasOtherRow reports whether the column has another row that a request could go to.
func (r *Replica) HasOtherRow() bool {
	_, found := r.Group().Find(func(m state.Member) bool { return m.Voter && !m.Witness && m.ID != r.Identity.Member })
	return found
}

// A row reads its whole volume at scrubRate on average, in bursts of scrubBurst bytes a tick, and rests for at least scrubRest in between.
const (
	scrubRate  = 4 << 20
	scrubBurst = 8 << 20
	scrubRest  = 20 * time.Second
	// soundTime is how long a pass that found nothing speaks for the volume.
	soundTime = 10 * time.Second
)

// scrubber looks for damage that no read has met yet.
type scrubber struct {
	urgent atomic.Bool
	wake   notify.Signal
	// Passed is the end of the last pass.
	Passed    atomic.Pointer[time.Time]
	logDamage atomic.Pointer[error]
}

// CheckNow has the volume checked at full speed, unless it has just been. It reports whether it has.
func (s *scrubber) CheckNow() bool {
	if passed := s.Passed.Load(); passed != nil && time.Since(*passed) < soundTime {
		return true
	}
	s.urgent.Store(true)
	s.wake.Broadcast()
	return false
}

// Scrub checks the volume soon after the start, and then over and over until ctx ends. It calls handOver before it stops the replica for a damaged index.
func (r *Replica) Scrub(ctx context.Context, handOver func(context.Context)) error {
	s, reported := &r.Scrubber, false
	for rest := time.Second; ; {
		s.wake.Within(ctx, rest, s.urgent.Load)
		if ctx.Err() != nil {
			return nil
		}
		read, burst := 0, 0
		err := r.verify(ctx, func(bytes int) error {
			read, burst = read+bytes, burst+bytes
			if burst >= scrubBurst {
				s.wake.Within(ctx, time.Duration(burst/scrubBurst)*consensus.Tick, s.urgent.Load)
				burst = 0
			}
			return ctx.Err()
		})
		if errors.Is(err, ErrIndexDamaged) {
			handOver(ctx)
		}
		if err != nil && ctx.Err() == nil {
			return err
		}
		s.Passed.Store(new(time.Now()))
		s.urgent.Store(false)
		damage := r.Damage()
		if damage != nil && !reported {
			r.Journal.Record(true, "VolumeDamaged", "%s", DamageMessage(r.Identity.Seat, r.Remedy(), damage))
		}
		rest, reported = max(scrubRest, time.Duration(read/scrubRate)*time.Second), damage != nil
	}
}

// verify mends what it can, and notes the damage that it cannot. Its error ends the replica.
func (r *Replica) verify(ctx context.Context, pace func(bytes int) error) error {
	if r.Volume.CheckpointDamaged() {
		if err := r.Volume.RewriteCheckpoint(); err != nil {
			return err
		}
	}
	switch err := r.Log.Verify(); {
	case err == nil:
		r.Scrubber.logDamage.Store(nil)
	case volume.IsDamage(err):
		r.Scrubber.logDamage.Store(&err)
	default:
		return err
	}
	for _, c := range r.Volume.Collections() {
		if err := c.Store.Verify(pace); err != nil && !volume.IsDamage(err) {
			return err
		}
		if err := c.Verify(pace); volume.IsDamage(err) {
			return ErrIndexDamaged
		}
	}
	return ctx.Err()
}
