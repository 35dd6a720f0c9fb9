package backup

import (
	"bytes"
	"context"
	"errors"
	"maps"
	"math/rand/v2"
	"slices"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/colonnade-search/colonnade/client"
	"github.com/colonnade-search/colonnade/indexer/internal/base/disk"
	"github.com/colonnade-search/colonnade/indexer/internal/base/slot"
	"github.com/colonnade-search/colonnade/indexer/internal/column/volume"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/mapping"
	"github.com/colonnade-search/colonnade/test/backup/s3test"
)

func TestABackupUploadsOnlyWhatIsNewAndOutlivesThoseItSharesWith(t *testing.T) {
	for name, where := range map[string]client.Destination{
		"directory": {Prefix: "a/b/"}, "bucket": s3test.Start(t, true).Destination("a/b"),
	} {
		t.Run(name, func(t *testing.T) {
			ctx, d := t.Context(), must(open(where, t.TempDir()))
			defer d.close()
			s := newSource(t).put(0, 900, 10<<10)
			before, capture := maps.Clone(s.documents), s.capture()
			first := must(take(ctx, d, testCluster, "first", false, capture))
			if size := int64(len(capture.Collections[0].Files[0].Data)); size <= chunkBytes || first.Bytes != size || first.UploadedBytes != size {
				t.Fatalf("a file of %d bytes, which should span chunks, gave %+v", size, first)
			}

			capture = s.put(850, 950, 10).put(0, 10, -1).capture()
			second := must(take(ctx, d, testCluster, "second", false, capture))
			files := capture.Collections[0].Files
			if added := int64(len(files[1].Data) + len(files[2].Data)); second.UploadedBytes != added || second.Bytes != first.Bytes+added || second.Documents != 940 {
				t.Errorf("%d new bytes gave %+v", added, second)
			}
			wantDocuments(t, d, "first", before)

			objects := objectsOf(d, testCluster)
			ok(t, objects.erase(ctx, "first", "first"))
			_, err := read(t, d, "first")
			wantFailure(t, err, reasonNotFound, "it has second")
			wantDocuments(t, d, "second", s.documents)

			ok(t, objects.erase(ctx, "second", "second"))
			for _, dir := range []string{recordsDir, objects.manifests, objects.chunks} {
				if left := must(d.list(ctx, dir, "")); len(left) > 0 {
					t.Errorf("%s still has %v", dir, left)
				}
			}
		})
	}
}

func TestACompactedStoreGivesItsLiveDocuments(t *testing.T) {
	d, s := newMemory(), newSource(t).put(0, 3000, 1<<10).put(0, 500, 10).put(400, 600, -1)
	ok(t, s.store.Compact(t.Context(), s.index, true, 1<<40))
	must(take(t.Context(), d, testCluster, "b", false, s.put(590, 700, 5).capture()))
	wantDocuments(t, d, "b", s.documents)
}

func TestClustersThatShareADestinationAndANameLeaveEachOtherAlone(t *testing.T) {
	ctx, d, s := t.Context(), newMemory(), newSource(t).put(0, 10, 10)
	ours := must(take(ctx, d, "OURS", "nightly", false, s.capture()))
	theirs := must(take(ctx, d, "THEIRS", "nightly-2", false, s.capture()))
	ok(t, d.remove(ctx, "backups/nightly-2_nightly-2"))
	theirs.Name = ours.Name
	ok(t, theirs.complete(ctx, d))

	_, err := read(t, d, "nightly")
	wantFailure(t, err, reasonAmbiguous, "nightly, nightly-2")
	if found := must(findRecord(ctx, d, "nightly", "nightly-2")); found.ClusterID != "THEIRS" {
		t.Errorf("the id leads to %+v", found)
	}
	ok(t, objectsOf(d, "OURS").erase(ctx, ours.Name, ours.ID))
	wantDocuments(t, d, "nightly", s.documents)
}

// Each step of each party waits for a random time, now and then for as long as a frozen process would.
func TestDeletionsBesideBackupsTakeNothingThatTheyNeed(t *testing.T) {
	s := newSource(t).put(0, 2, 1)
	captures := []*volume.Capture{s.capture(), s.put(2, 4, 1).capture(), s.put(4, 6, 1).capture()}
	for seed := range uint64(400) {
		synctest.Test(t, func(t *testing.T) {
			ctx, d := t.Context(), newMemory()
			objects := objectsOf(d, testCluster)
			must(take(ctx, d, testCluster, "old", false, captures[0]))
			random := rand.New(rand.NewPCG(seed, 0))
			d.pause = func() {
				d.mu.Lock()
				wait := time.Duration(random.Int64N(int64(time.Millisecond)))
				if random.IntN(8) == 0 {
					wait *= 60
				}
				d.mu.Unlock()
				time.Sleep(wait)
			}
			var parties sync.WaitGroup
			errs := make([]error, 4)
			parties.Go(func() { errs[0] = objects.erase(ctx, "old", "old") })
			parties.Go(func() { errs[1] = objects.erase(ctx, "never", "never") })
			parties.Go(func() { _, errs[2] = take(ctx, d, testCluster, "b", false, captures[1]) })
			parties.Go(func() { _, errs[3] = take(ctx, d, testCluster, "c", false, captures[2]) })
			parties.Wait()
			for _, name := range []string{"b", "c"} {
				if r, err := readRecord(ctx, d, name, name); err == nil {
					_, err = objects.survey(ctx, r.Manifests)
					errs = append(errs, err)
				}
			}
			if err := errors.Join(errs...); err != nil {
				t.Fatalf("seed %d: %v", seed, err)
			}
		})
	}
}

func TestDamageToAnyObjectIsFoundAndNamed(t *testing.T) {
	ctx, d, s := t.Context(), newMemory(), newSource(t).put(0, 10, 10).put(5, 15, 10)
	must(take(ctx, d, testCluster, "b", false, s.capture()))
	for key, whole := range maps.Clone(d.objects) {
		if strings.HasSuffix(key, soundSuffix) {
			continue
		}
		flipped := bytes.Clone(whole)
		flipped[len(whole)/2] ^= 1
		for _, damaged := range [][]byte{flipped, whole[:len(whole)/2], {}, nil} {
			if d.objects[key] = damaged; damaged == nil && strings.HasPrefix(key, recordsDir) {
				continue
			}
			_, err := read(t, d, "b")
			wantFailure(t, err, reasonDamaged, key)
		}
		d.objects[key] = whole
	}
	wantDocuments(t, d, "b", s.documents)
}

func TestALaterBackupDoesNotInheritDamage(t *testing.T) {
	ctx, d, s := t.Context(), newMemory(), newSource(t).put(0, 10, 10)
	harm := func(dir string, change func([]byte) []byte) {
		for key, data := range d.objects {
			if strings.Contains(key, dir) && len(data) > 0 {
				d.objects[key] = change(data)
			}
		}
	}
	must(take(ctx, d, testCluster, "a", false, s.capture()))
	harm("/chunks/", func(data []byte) []byte { return data[1:] })
	must(take(ctx, d, testCluster, "b", false, s.capture()))
	wantDocuments(t, d, "b", s.documents)

	// Only a full backup gets past damage that keeps the size. Those after it follow it.
	harm("/chunks/", func(data []byte) []byte { return make([]byte, len(data)) })
	must(take(ctx, d, testCluster, "c", true, s.capture()))
	if after := must(take(ctx, d, testCluster, "d", false, s.capture())); after.UploadedBytes != 0 {
		t.Errorf("the backup after a full one uploaded %d bytes", after.UploadedBytes)
	}
	wantDocuments(t, d, "d", s.documents)

	// A manifest that cannot be read may be mended, so its chunks must stay.
	reverse := func(data []byte) []byte { slices.Reverse(data); return data }
	harm("/manifests/", reverse)
	ok(t, objectsOf(d, testCluster).erase(ctx, "c", "c"))
	harm("/manifests/", reverse)
	wantDocuments(t, d, "d", s.documents)
}

func TestADamagedStoreIsNotBackedUp(t *testing.T) {
	d, capture := newMemory(), newSource(t).put(0, 10, 100).capture()
	file := &capture.Collections[0].Files[0]
	file.Data = bytes.Clone(file.Data)
	file.Data[40] ^= 1
	_, err := take(t.Context(), d, testCluster, "b", false, capture)
	if wantFailure(t, err, reasonStore, file.Name); len(d.objects) > 0 {
		t.Errorf("%d objects were written", len(d.objects))
	}
}

type full struct{ destination }

func (f full) put(ctx context.Context, key string, data []byte) error {
	if strings.Contains(key, "/chunks/") {
		return fail(reasonFull, "full")
	}
	return f.destination.put(ctx, key, data)
}

func TestAttemptsThatSendNothingLeaveNothing(t *testing.T) {
	d := newMemory()
	_, err := take(t.Context(), full{d}, testCluster, "b", false, newSource(t).put(0, 1, 1).capture())
	if wantFailure(t, err, reasonFull, ""); len(d.objects) > 0 {
		t.Errorf("the attempt left %v", slices.Collect(maps.Keys(d.objects)))
	}
}

func TestABackupIsCompleteOnlyWithEachSlotOnce(t *testing.T) {
	s := newSource(t).put(0, 1, 1)
	for _, c := range []struct {
		slots    [2]string
		complete bool
	}{{[2]string{"0-511", "512-1023"}, true}, {[2]string{"0-1023", ""}, true}, {[2]string{"0-510", "512-1023"}, false}, {[2]string{"0-512", "512-1023"}, false}} {
		d, r := newMemory(), &record{Name: "b", ID: "b", ClusterID: testCluster}
		for number, slots := range c.slots {
			capture := s.capture()
			ok(t, capture.Slots.UnmarshalText([]byte(slots)))
			u := must(newUpload(t.Context(), objectsOf(d, testCluster), number, "b", false, capture))
			r.Manifests = append(r.Manifests, must(u.run(t.Context(), func(int) {})))
		}
		err := r.complete(t.Context(), d)
		if written := d.objects["backups/b_b"] != nil; written != c.complete || errors.Is(err, errSlots) == c.complete {
			t.Errorf("the slots %v gave %v, and a record: %t", c.slots, err, written)
		}
	}
}

func TestColumnZeroDecidesWhichCollectionsABackupHas(t *testing.T) {
	has := func(name string, born, version uint64) collection {
		return collection{Name: name, Schema: mapping.Mapping{Born: born, Version: version}, Documents: 1}
	}
	o := &contents{schemas: map[string]mapping.Mapping{}}
	o.add(&manifest{Slots: slot.All(), Collections: []collection{has("grown", 1, 1), has("replaced", 2, 2), has("stale", 3, 5)}}, true)
	o.add(&manifest{Column: 1, Collections: []collection{has("grown", 1, 7), has("later", 8, 8), has("replaced", 9, 9), has("stale", 3, 4)}}, false)
	versions := map[string]uint64{}
	for name, fields := range o.schemas {
		versions[name] = fields.Version
	}
	if !maps.Equal(versions, map[string]uint64{"grown": 7, "replaced": 2, "stale": 5}) || documentsIn(o.steps) != 5 {
		t.Errorf("got the versions %v and the steps %v", versions, o.steps)
	}
}

type cramped struct{ disk.FS }

func (cramped) Space(string) (disk.Space, error) { return disk.Space{Free: 1000, Total: 2000}, nil }

func TestARestoreSaysHowMuchScratchSpaceItLacks(t *testing.T) {
	d := newMemory()
	r := must(take(t.Context(), d, testCluster, "b", false, newSource(t).put(0, 10, 100).capture()))
	err := objectsOf(d, testCluster).replay(t.Context(), disk.Dir{FS: cramped{disk.OS}, Path: t.TempDir()}, step{manifest: r.Manifests[0], collection: "books"}, nil)
	wantFailure(t, err, reasonNoRoom, "needs 1 MiB")
}

func TestANameOrIDOfAnotherBackupIsRefused(t *testing.T) {
	ctx, d, s := t.Context(), newMemory(), newSource(t).put(0, 10, 10)
	must(take(ctx, d, "OURS", "b", false, s.capture()))
	_, err := take(ctx, d, "THEIRS", "b", false, s.capture())
	wantFailure(t, err, reasonTaken, "OURS")
	wantFailure(t, objectsOf(d, "THEIRS").erase(ctx, "b", "b"), reasonTaken, "OURS")
	wantFailure(t, objectsOf(d, "OURS").erase(ctx, "misspelt", "b"), reasonTaken, "backup b")
	wantDocuments(t, d, "b", s.documents)
}

func TestRepeatedAttemptsDoNotPileUp(t *testing.T) {
	ctx, d, s := t.Context(), newMemory(), newSource(t)
	objects := objectsOf(d, testCluster)
	attempt := func() string {
		u := must(newUpload(ctx, objects, 0, "b", false, s.put(0, 1, 1).capture()))
		name := must(u.run(ctx, func(int) {}))
		ok(t, u.prune(ctx, "b"))
		return name
	}
	r := &record{Name: "b", ID: "b", ClusterID: testCluster}
	for range 10 {
		r.Manifests = []string{attempt()}
	}
	ok(t, r.complete(ctx, d))
	manifests := must(d.list(ctx, objects.manifests, ""))
	if maps.DeleteFunc(manifests, func(_ string, size int64) bool { return size == 0 }); len(manifests) != spareAttempts+1 || r.UploadedBytes != r.Bytes {
		t.Errorf("%d manifests are left for %+v", len(manifests), r)
	}
	complete := maps.Clone(s.documents)
	for range 2 * spareAttempts {
		attempt()
	}
	wantDocuments(t, d, "b", complete)
}
