// Package powerloss cuts the power of whole clusters, whose members run in this process on disks in memory.
//
// A story is played once. Before each sync of any member, and after each step, all disks are copied in
// the same instant. Each copy then loses what was not synced, and a cluster started on it is compared with the model.
package powerloss

import (
	"errors"
	"flag"
	"fmt"
	"maps"
	"math/rand/v2"
	"regexp"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"go.uber.org/goleak"
	"golang.org/x/sync/errgroup"

	"github.com/colonnade-search/colonnade/indexer/internal/base/disk"
	"github.com/colonnade-search/colonnade/indexer/internal/base/disk/disktest"
)

var (
	seed   = flag.Uint64("seed", 1, "the seed of the documents, the choice of moments and the losses")
	rounds = flag.Int("rounds", 0, "lose power at every sync, in this many plays of each story (default: a sample of one play)")
)

// sideBySide is how many clusters of a story recover at once. They mostly wait for elections.
const sideBySide = 12

func TestMain(m *testing.M) {
	_ = flag.Set("test.parallel", "6") // -parallel still overrides this.
	goleak.VerifyTestMain(m)
}

// moment is the disks as they were at one instant.
type moment struct {
	disks []*disktest.Memory
	// during is the step that was under way. All before it were acknowledged.
	during int
	// place is the seat and the path that was about to be synced, with # for each number.
	place string
}

func fileSystems(disks []*disktest.Memory) (all []disk.FS) {
	for _, memory := range disks {
		all = append(all, memory)
	}
	return all
}

var numbers = regexp.MustCompile(`\b[0-9][0-9a-f]*\b`)

// play runs the story. If wrap is not nil, the members see their disks through it.
func (s *story) play(t *testing.T, wrap func(disk.FS) disk.FS) []moment {
	var (
		mu      sync.Mutex
		moments []moment
		during  int
		disks   []*disktest.Memory
	)
	note := func(place string, steps int) {
		mu.Lock()
		defer mu.Unlock()
		during += steps
		moments = append(moments, moment{disktest.Kill(disks...), during, place})
	}
	for _, seat := range s.seats {
		memory := disktest.New()
		memory.BeforeSync(func(path string) error {
			note(seat.String()+":"+numbers.ReplaceAllString(strings.TrimPrefix(path, disktest.Root), "#"), 0)
			return nil
		})
		disks = append(disks, memory)
	}
	seen := fileSystems(disks)
	for i := 0; wrap != nil && i < len(seen); i++ {
		seen[i] = wrap(seen[i])
	}
	site, err := s.start(t.Context(), seen)
	defer site.close()
	for i := 0; err == nil && i < len(s.steps); i++ {
		if err = site.insist(func() error { return s.steps[i].do(site) }); err == nil {
			note("acknowledged", 1)
		}
	}
	if err != nil {
		t.Fatalf("with the power on: %v", err)
	}
	site.close()
	mu.Lock()
	defer mu.Unlock()
	return moments
}

// survive starts a cluster after a power loss at the moment. If killed is true, the processes die
// at the moment, with the disks' caches intact, and the power fails only after their successors have taken a write.
func (s *story) survive(t *testing.T, m moment, killed bool, random *rand.Rand) error {
	disks := disktest.Kill(m.disks...)
	if !killed {
		disks = lose(disks, random)
	}
	site, err := s.start(t.Context(), fileSystems(disks))
	defer site.close()
	if err != nil {
		return err
	}
	want, err := s.resume(site, m.during)
	if err = errors.Join(err, site.sound()); err != nil || !killed {
		return err
	}

	disks = disktest.Kill(disks...)
	site.close()
	// What the kill left unsynced survives every other time, and a lone row starts quickly.
	for range max(1, 4/len(disks)) {
		if err := s.reopen(t, lose(disks, random), want); err != nil {
			return fmt.Errorf("after the power loss that followed: %w", err)
		}
	}
	return nil
}

func lose(disks []*disktest.Memory, random *rand.Rand) (after []*disktest.Memory) {
	for _, memory := range disks {
		after = append(after, memory.PowerLoss(random))
	}
	return after
}

func (s *story) reopen(t *testing.T, disks []*disktest.Memory, want step) error {
	site, err := s.start(t.Context(), fileSystems(disks))
	defer site.close()
	if err == nil {
		err = site.insist(func() error { return site.feed(1, nil) }) // It waits until all is visible.
	}
	if err == nil {
		err = errors.Join(site.holds(want), site.sound())
	}
	return err
}

// sample picks at most n moments, from each place in turn.
func sample(moments []moment, n int, random *rand.Rand) (picked []moment) {
	byPlace := map[string][]moment{}
	for _, i := range random.Perm(len(moments)) {
		byPlace[moments[i].place] = append(byPlace[moments[i].place], moments[i])
	}
	places := slices.Sorted(maps.Keys(byPlace))
	random.Shuffle(len(places), func(i, j int) { places[i], places[j] = places[j], places[i] })
	for turn := 0; len(picked) < min(n, len(moments)); turn++ {
		for _, place := range places {
			if turn < len(byPlace[place]) && len(picked) < n {
				picked = append(picked, byPlace[place][turn])
			}
		}
	}
	return picked
}

// trial is a story, and where it must sync if it does what it is meant to.
type trial struct {
	columns, rows int
	tell          func(*story)
	places        []string
	// samples is how many moments a quick run tries.
	samples int
}

func (trial trial) run(t *testing.T) {
	t.Parallel()
	for round := range uint64(max(1, *rounds)) {
		s := &story{seating: newSeating(t, trial.columns, trial.rows), random: rand.New(rand.NewPCG(*seed+round, 0))}
		trial.tell(s)
		moments := s.play(t, nil)
		for _, place := range trial.places {
			if !slices.ContainsFunc(moments, func(m moment) bool { return regexp.MustCompile(place).MatchString(m.place) }) {
				t.Errorf("the story never syncs %s", place)
			}
		}
		tried := moments
		if *rounds == 0 {
			tried = sample(moments, trial.samples, s.random)
		}
		var (
			recoveries errgroup.Group
			failures   atomic.Int64
		)
		recoveries.SetLimit(sideBySide)
		for i, m := range tried {
			// A kill matters most between a rename and the sync of its directory.
			telling := !strings.Contains(m.place, ".") && (len(s.seats) == 1 || i%3 == 0)
			for _, killed := range []bool{false, true} {
				if killed && *rounds == 0 && !telling || failures.Load() >= 5 {
					continue
				}
				random := rand.New(rand.NewPCG(s.random.Uint64(), 0))
				recoveries.Go(func() error {
					if err := s.survive(t, m, killed, random); err != nil {
						failures.Add(1)
						t.Errorf("seed %d, at %s in step %d (%s), killed first: %t: %v", *seed+round, m.place, m.during, s.before(m.during+1).name, killed, err)
					}
					return nil
				})
			}
		}
		_ = recoveries.Wait() // None returns an error.
		t.Logf("seed %d: lost power at %d of %d moments", *seed+round, len(tried), len(moments))
	}
}

// truncated adds a step that waits until the first row has dropped its first log file.
func (s *story) truncated() {
	s.add("truncate the log", func(site *site) error {
		if names, err := site.disks[0].List(disktest.Root + "/log"); err != nil || slices.Contains(names, "0000000000000001.log") {
			// A log is truncated by whole files, and starts a new one at a checkpoint of all that it holds.
			return errors.Join(fmt.Errorf("the log has %v", names), err, site.routers[0].Merge(site.ctx, collection, -1, true))
		}
		return nil
	})
}

func TestARowLosesNothing(t *testing.T) {
	trial{columns: 1, rows: 1, samples: 1000, tell: func(s *story) {
		s.reshape(1, 1, 0)
		s.write(7)
		s.merge()
		s.truncated()
		s.write(3)
		s.merge()
		s.write(1)
	}, places: []string{`/log/#\.log$`, `/log$`, `/checkpoint`, `/stores-#/#/#.tail`, `/indexes/#/manifest`, `/indexes/#/.*segment`, `/indexes/#/partial`}}.run(t)
}

func TestAColumnLosesNothingWhileItCopiesSnapshotsAndSegments(t *testing.T) {
	trial{columns: 1, rows: 2, samples: 32, tell: func(s *story) {
		s.reshape(1, 1, 0)
		s.write(3)
		s.reshape(1, 2, 0)
		s.write(2)
		s.settle()
		s.write(6)
		s.merge()
		s.truncated()
		s.write(2)
	}, places: []string{`0-1:/stores-#/#/.*store`, `0-1:/indexes/#/.*segment`, `0-1:/log/#\.log$`, `witness-0:/log/#\.log$`, `witness-0:/checkpoint`}}.run(t)
}

// growAndShrink moves half the slots to a second column and back, with writes under way.
func growAndShrink(rows int) func(*story) {
	return func(s *story) {
		s.reshape(1, rows, 0)
		s.settle()
		s.write(3)
		for retiring := range 2 {
			s.reshape(2, rows, retiring)
			s.write(3)
			s.settle()
		}
		s.write(1)
	}
}

func TestColumnsLoseNothingWhileSlotsMove(t *testing.T) {
	trial{columns: 2, rows: 1, samples: 48, tell: growAndShrink(1), places: []string{`1-0:/log/#\.log$`}}.run(t)
}

func TestReplicatedColumnsLoseNothingWhileSlotsMove(t *testing.T) {
	trial{columns: 2, rows: 2, samples: 8, tell: growAndShrink(2), places: []string{`1-1:/log/#\.log$`, `1-witness-0:/log/#\.log$`}}.run(t)
}

// liar is a disk that skips the syncs of the log once it is told to.
type liar struct {
	disk.FS
	lying *atomic.Bool
}

func (l liar) Open(path string) (disk.File, error) {
	file, err := l.FS.Open(path)
	if strings.HasSuffix(path, ".log") {
		file = lyingFile{file, l.lying}
	}
	return file, err
}

type lyingFile struct {
	disk.File
	lying *atomic.Bool
}

func (f lyingFile) Sync() error {
	if f.lying.Load() {
		return nil
	}
	return f.File.Sync()
}

func TestTheCheckFailsWithoutTheSyncOfTheLog(t *testing.T) {
	t.Parallel()
	for _, rows := range []int{1, 2} {
		t.Run(fmt.Sprint(rows, " rows"), func(t *testing.T) {
			t.Parallel()
			var lying atomic.Bool
			s := &story{seating: newSeating(t, 1, rows), random: rand.New(rand.NewPCG(*seed, 0))}
			s.reshape(1, rows, 0)
			s.settle()
			s.write(1)
			s.add("stop syncing", func(*site) error { lying.Store(true); return nil })
			s.write(1)
			s.settle()
			moments := s.play(t, func(honest disk.FS) disk.FS { return liar{honest, &lying} })
			// A power loss may spare what was not synced. That it does so on a majority a hundred times is out of the question.
			for range 100 {
				if err := s.survive(t, moments[len(moments)-1], false, s.random); errors.Is(err, errWrong) {
					t.Logf("the check says: %v", err)
					return
				}
			}
			t.Error("the check has not noticed")
		})
	}
}
