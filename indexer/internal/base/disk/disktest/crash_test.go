package disktest

import (
	"errors"
	"math/rand/v2"
	"strings"
	"testing"
)

func TestPowerLossKeepsWhatWasSyncedAndDoesAnythingToTheRest(t *testing.T) {
	const safe, unsafe = "synced ", "the rest was only written"
	m := New()
	write := func(name, text string) error {
		file, err := m.Open(Root + name)
		if err != nil {
			file, _ = m.Create(Root + name)
		}
		if _, err = file.Write([]byte(text)); text == safe {
			err = errors.Join(err, file.Sync(), m.SyncDir(Root))
		}
		return err
	}
	err := errors.Join(write("/file", safe), write("/old", safe), write("/removed", safe),
		write("/file", unsafe), m.Rename(Root+"/old", Root+"/new"), m.Remove(Root+"/removed"), write("/created", ""))
	if err != nil {
		t.Fatal(err)
	}

	// A kill makes nothing durable.
	killed := Kill(m)[0]
	if data, _, _ := killed.Map(Root + "/file"); string(data) != safe+unsafe {
		t.Errorf("a kill left %q", data)
	}
	listings, fates := map[string]bool{}, map[string]bool{}
	for seed := range uint64(300) {
		after := killed.PowerLoss(rand.New(rand.NewPCG(seed, 0)))
		names, _ := after.List(Root)
		listings[strings.Join(names, " ")] = true
		data, _, _ := after.Map(Root + "/file")
		switch rest, kept := strings.CutPrefix(string(data), safe); {
		case !kept || len(rest) > len(unsafe):
			t.Fatalf("seed %d left %q", seed, data)
		case rest == "":
			fates["dropped"] = true
		case rest == unsafe:
			fates["kept"] = true
		case strings.HasPrefix(unsafe, rest):
			fates["torn"] = true
		case strings.HasPrefix(rest, "\x00\x00") && strings.HasSuffix(rest, "written"):
			fates["reordered"] = true
		case !strings.Contains(rest, "\x00"):
			fates["garbled"] = true
		}
	}
	// Each of the three changes of the directory is kept or not, and the rename as a whole.
	if len(listings) != 8 || len(fates) != 5 {
		t.Errorf("the directory held %v, and the write was %v", listings, fates)
	}
}
