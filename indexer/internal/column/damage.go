package column

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"sync/atomic"
	"time"

	"github.com/colonnade-search/colonnade/indexer/internal/base/disk"
	"github.com/colonnade-search/colonnade/indexer/internal/base/notify"
	"github.com/colonnade-search/colonnade/indexer/internal/column/consensus"
)

// Damage that keeps a volume from being opened, or its log from being trusted, stops the replica: it neither votes
// nor answers. With damage to a store it goes on, and serves what is sound if no other row can.
// Either way it says so, and its master replaces it with a new member.

// isDamage reports whether an error says that a volume does not hold what was written to it.
func isDamage(err error) bool {
	return errors.Is(err, disk.ErrDamaged) || errors.Is(err, fs.ErrNotExist) || errors.Is(err, consensus.ErrForgetful)
}

// errIndexDamaged stops a replica that should start again: opening drops a damaged index, which is then copied or rebuilt.
var errIndexDamaged = errors.New("an index is damaged")

func damageMessage(seat Seat, damage error) string {
	return fmt.Sprintf("the volume of %s is damaged; its master empties it and copies all again, as soon as the column has a majority and a sound row without it: %v", seat, damage)
}

// damage returns what is wrong with the volume of a replica that runs, or nil.
func (r *replica) damage() error {
	if err := r.scrubber.logDamage.Load(); err != nil {
		return *err
	}
	for _, c := range r.state.all() {
		if err := c.Store.Damage(); err != nil {
			return err
		}
	}
	return nil
}

// damage returns what is wrong with the volume, or nil.
func (row *Row) damage() error {
	if r := row.replica.Load(); r != nil {
		return r.damage()
	}
	if err := row.wreck.Load(); err != nil {
		return *err
	}
	return nil
}

// relieved reports whether the column has another row that a request could go to.
func (r *replica) relieved() bool {
	_, found := r.state.group().find(func(m member) bool { return m.Voter && !m.Witness && m.ID != r.identity.Member })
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
	urgent  atomic.Bool
	hurried notify.Signal
	// passed is the end of the last pass.
	passed    atomic.Pointer[time.Time]
	logDamage atomic.Pointer[error]
}

// hurry has the volume checked at full speed, unless it has just been. It reports whether it has.
func (s *scrubber) hurry() bool {
	if passed := s.passed.Load(); passed != nil && time.Since(*passed) < soundTime {
		return true
	}
	s.urgent.Store(true)
	s.hurried.Broadcast()
	return false
}

// scrub checks the volume soon after the start, and then over and over until ctx ends.
func (r *replica) scrub(ctx context.Context) error {
	s, reported := &r.scrubber, false
	for rest := time.Second; ; {
		if s.hurried.Within(ctx, rest, s.urgent.Load); ctx.Err() != nil {
			return nil
		}
		read, burst := 0, 0
		err := r.verify(ctx, func(bytes int) error {
			if read, burst = read+bytes, burst+bytes; burst >= scrubBurst {
				s.hurried.Within(ctx, time.Duration(burst/scrubBurst)*consensus.Tick, s.urgent.Load)
				burst = 0
			}
			return ctx.Err()
		})
		if err != nil && ctx.Err() == nil {
			return err
		}
		s.passed.Store(new(time.Now()))
		s.urgent.Store(false)
		damage := r.damage()
		if damage != nil && !reported {
			r.journal.note(true, "VolumeDamaged", "%s", damageMessage(r.identity.Seat, damage))
		}
		rest, reported = max(scrubRest, time.Duration(read/scrubRate)*time.Second), damage != nil
	}
}

// verify mends what it can, and notes the damage that it cannot. Its error ends the replica.
func (r *replica) verify(ctx context.Context, pace func(bytes int) error) error {
	var saved checkpoint
	if isDamage(r.state.dir.ReadRecord(checkpointName, checkpointFormat, &saved)) {
		if err := r.node.Exclusive(func() (err error) {
			r.state.checkpointDue = true
			_, err = r.state.checkpoint()
			return err
		}); err != nil {
			return err
		}
	}
	switch err := r.log.Verify(); {
	case err == nil:
		r.scrubber.logDamage.Store(nil)
	case isDamage(err):
		r.scrubber.logDamage.Store(&err)
	default:
		return err
	}
	for _, c := range r.state.all() {
		if err := c.Store.Verify(pace); err != nil && !isDamage(err) {
			return err
		}
		if err := c.Verify(pace); isDamage(err) {
			r.handOver(ctx)
			return errIndexDamaged
		}
	}
	return ctx.Err()
}
