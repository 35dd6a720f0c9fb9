package segment

import (
	"maps"
	"math/rand/v2"
	"slices"
	"testing"
)

func TestExclusionsNeverChangeOnceMade(t *testing.T) {
	const docs = 200_000
	random, model := rand.New(rand.NewPCG(1, 1)), map[uint32]bool{}
	versions, want := []*Exclusions{nil}, [][]uint32{nil}
	for range 50 {
		added := make([]uint32, random.IntN(200))
		for i := range added {
			added[i] = random.Uint32N(docs) >> random.IntN(12)
			model[added[i]] = true
		}
		versions, want = append(versions, versions[len(versions)-1].With(added...)), append(want, slices.Sorted(maps.Keys(model)))
	}
	for i, e := range versions {
		restored, err := UnmarshalExclusions(e.Marshal(), docs)
		if err != nil {
			t.Fatal(err)
		}
		for _, e := range []*Exclusions{e, restored} {
			if e.Len() != len(want[i]) || !slices.Equal(slices.Collect(e.All()), want[i]) {
				t.Fatalf("version %d has %d documents, want %d", i, e.Len(), len(want[i]))
			}
			for doc := range model {
				if _, dead := slices.BinarySearch(want[i], doc); e.Contains(doc) != dead {
					t.Fatalf("version %d: Contains(%d) is not %v", i, doc, dead)
				}
			}
		}
	}
}

func TestExclusionsThatDoNotFitAreRefused(t *testing.T) {
	data := new(Exclusions).With(1, 9).Marshal()
	if _, err := UnmarshalExclusions(data, 9); err == nil {
		t.Error("a document beyond the segment passed")
	}
	if _, err := UnmarshalExclusions(append(slices.Clone(data), 0), 10); err == nil {
		t.Error("a byte too many passed")
	}
	for n := range data {
		if _, err := UnmarshalExclusions(data[:n], 10); err == nil {
			t.Errorf("the first %d bytes passed", n)
		}
	}
}

func FuzzUnmarshalExclusions(f *testing.F) {
	f.Add(new(Exclusions).With(1, 70_000).Marshal())
	f.Add(new(Exclusions).With(1, 2, 3, 4, 5, 6).Marshal())
	f.Fuzz(func(t *testing.T, data []byte) {
		const docs = 100_000
		if e, err := UnmarshalExclusions(data, docs); err == nil && e.Len() > 0 && slices.Max(slices.Collect(e.All())) >= docs {
			t.Fatal("a document beyond the segment passed")
		}
	})
}
