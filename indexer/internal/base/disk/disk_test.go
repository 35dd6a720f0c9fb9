package disk_test

import (
	"errors"
	"io/fs"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/colonnade-search/colonnade/indexer/internal/base/disk"
	"github.com/colonnade-search/colonnade/indexer/internal/base/disk/disktest"
)

func TestARecordIsOldOrNewAfterAPowerLossAtAnySync(t *testing.T) {
	memory, random := disktest.New(), rand.New(rand.NewPCG(1, 1))
	if err := memory.Dir().WriteRecord("note", 1, "old"); err != nil {
		t.Fatal(err)
	}
	read := func() string {
		var got string
		if err := memory.PowerLoss(random).Dir().ReadRecord("note", 1, &got); err != nil {
			t.Error(err)
		}
		return got
	}
	var seen []string
	memory.BeforeSync(func(string) error { seen = append(seen, read()); return nil })
	if err := memory.Dir().WriteRecord("note", 1, "new"); err != nil {
		t.Fatal(err)
	}
	if got := strings.Join(append(seen, read()), " "); got != "old old new" && got != "old new new" {
		t.Errorf("the record read %q", got)
	}
}

func TestARecordThatIsMissingDamagedOrNewerIsToldApart(t *testing.T) {
	memory := disktest.New()
	dir := memory.Dir()
	var value string
	if err := dir.ReadRecord("note", 1, &value); !errors.Is(err, fs.ErrNotExist) {
		t.Errorf("missing: %v", err)
	}
	if err := dir.WriteRecord("note", 2, "text"); err != nil {
		t.Fatal(err)
	}
	if err := dir.ReadRecord("note", 1, &value); err == nil || errors.Is(err, disk.ErrDamaged) || !strings.Contains(err.Error(), "newer release") {
		t.Errorf("newer: %v", err)
	}
	memory.Damage(dir.Join("note"), -2)
	if err := dir.ReadRecord("note", 2, &value); !errors.Is(err, disk.ErrDamaged) {
		t.Errorf("damaged: %v", err)
	}
}

func TestADirectoryHasOneOwnerAtATime(t *testing.T) {
	path := t.TempDir()
	first, err := disk.Lock(path)
	if err != nil {
		t.Fatal(err)
	}
	if _, err := disk.Lock(path); err == nil || !strings.Contains(err.Error(), "in use") {
		t.Errorf("a second lock gave %v", err)
	}
	_ = first.Close()
	second, err := disk.Lock(path)
	if err != nil {
		t.Fatal(err)
	}
	_ = second.Close()
}

func TestTheFloorIsATwentiethOfAVolumeUpTo128MiB(t *testing.T) {
	for total, want := range map[int64]int64{200 << 20: 10 << 20, 2560 << 20: 128 << 20, 1 << 40: 128 << 20} {
		if got := (disk.Space{Total: total}).Floor(); got != want {
			t.Errorf("the floor of %d bytes is %d", total, got)
		}
	}
}
