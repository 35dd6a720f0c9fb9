package segment

import (
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/colonnade-search/colonnade/indexer/internal/engine/codec/postings"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/mapping"
)

func TestADictionaryRanksKeysThatItLacksToo(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	key := func() string {
		tail := make([]byte, 1+random.IntN(5))
		for i := range tail {
			tail[i] = "\x00ab\xf4"[random.IntN(4)]
		}
		return strings.Repeat("a", random.IntN(3)*150) + string(tail)
	}
	var keys []string
	var docs []document
	for range 2000 {
		keys = append(keys, key())
		docs = append(docs, document{id: keys[len(keys)-1]})
	}
	slices.Sort(keys)
	ids := mustOpen(t, seal(NewBuilder(), docs)).IDs()
	for range 5000 {
		k := key()
		k = k[:len(k)-random.IntN(2)]
		below, _ := slices.BinarySearch(keys, k)
		through, _ := slices.BinarySearch(keys, k+"\x00")
		if end, found := ids.Through([]byte(k)); ids.Below([]byte(k)) != below || end != through || found != (below < through) {
			t.Fatalf("%q ranks %d to %d, want %d to %d", k, ids.Below([]byte(k)), end, below, through)
		}
	}
}

func TestPostingsAnswerInAnyOrder(t *testing.T) {
	const docs = 20_000
	random := rand.New(rand.NewPCG(1, 1))
	for _, odds := range []int{1, 3, 16, 40, 157, 5000} {
		b, freqs := NewBuilder(), make([]uint32, docs)
		for doc := range freqs {
			if random.IntN(odds) == 0 {
				freqs[doc] = 1 + random.Uint32N(1+random.Uint32N(2)*random.Uint32N(200)/uint32(1+doc%50))
			}
			b.Add([]byte("id"), 0, []mapping.Value{text("f", "x "+strings.Repeat("t ", int(freqs[doc])))})
		}
		terms := &mustOpen(t, b.Seal()).Field("f", mapping.Text).Terms
		var p postings.Reader
		var x postings.Intersection
		p.Reset(terms, terms.Lookup([]byte("t")))
		for range 300 {
			var asked, want []uint32
			for doc, step := random.IntN(docs), 1<<random.IntN(12); doc < docs && len(asked) < 200; doc += 1 + random.IntN(step) {
				if freqs[doc] > 0 {
					want = append(want, uint32(len(asked)))
				}
				asked = append(asked, uint32(doc))
			}
			at, slots, got := make([]uint32, len(asked)), make([]uint32, len(asked)), make([]uint32, len(asked))
			n := x.Find(&p, asked, at, slots)
			if !slices.Equal(at[:n], want) {
				t.Fatalf("one in %d: found %v, want %v", odds, at[:n], want)
			}
			p.Freqs(got, slots[:n])
			for _, i := range random.Perm(n) {
				freq, positions := freqs[asked[at[i]]], p.Positions(nil, slots[i])
				if got[i] != freq || len(positions) != int(freq) || positions[0] != 1 || positions[freq-1] != freq {
					t.Fatalf("one in %d: frequency %d and positions %v, want 1 to %d", odds, got[i], positions, freq)
				}
			}
		}
	}
}
