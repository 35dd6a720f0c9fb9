package store

import (
	"maps"
	"math/rand/v2"
	"sync"
	"testing"

	"github.com/colonnade-search/colonnade/indexer/internal/base/disk/disktest"
)

func TestAStoreTakesAndServesChangesWhileASealWaitsForTheDisk(t *testing.T) {
	memory := disktest.New()
	s := must(Open(memory.Dir(), 0))
	must(s.Append(1, pack("id1", "one", "id2", "two")))
	first := s.Freeze()

	waiting, release, sealed := make(chan struct{}), make(chan struct{}), make(chan error)
	announce := sync.OnceFunc(func() { close(waiting) })
	memory.BeforeSync(func(string) error {
		announce()
		<-release
		return nil
	})
	go func() { sealed <- s.SealUpTo(first) }()
	<-waiting

	must(s.Append(2, pack("id1", "again", "id3", "three")))
	second := s.Freeze()
	must(s.Append(3, pack("id2", "")))
	model := map[string]string{"id1": "again", "id3": "three"}
	check(t, s, model)
	pin := must(s.Pin())
	defer pin.Release()

	close(release)
	if err := <-sealed; err != nil {
		t.Fatal(err)
	}
	check(t, s, model)
	if files := s.Sealed(); len(files) != 1 {
		t.Errorf("sealing up to the first freeze made %d files", len(files))
	}
	random := rand.New(rand.NewPCG(1, 0))
	check(t, must(Open(memory.PowerLoss(random).Dir(), first)), map[string]string{"id1": "one", "id2": "two"})
	if err := s.SealUpTo(second); err != nil {
		t.Fatal(err)
	}
	check(t, must(Open(memory.PowerLoss(random).Dir(), second)), map[string]string{"id1": "again", "id2": "two", "id3": "three"})

	pinned, names := map[string]string{}, []string{"id1", "id3"}
	places := []Place{pin.Find([]byte(names[0]), Latest), pin.Find([]byte(names[1]), Latest)}
	if err := pin.Read(places, func(i int, document []byte) { pinned[names[i]] = string(document) }); err != nil || !maps.Equal(pinned, model) {
		t.Errorf("a pin from before the seals holds %v: %v", pinned, err)
	}
}
