package segment

import (
	"bytes"
	"errors"
	"math/rand/v2"
	"slices"
	"testing"
)

// FuzzBookmark seals any state, and wants the merge to refuse it or to end as if it had never stopped.
func FuzzBookmark(f *testing.F) {
	sources := randomSources(f, rand.New(rand.NewPCG(1, 1)), 12, 0.2)
	var (
		whole bytes.Buffer
		marks []Bookmark
	)
	note := func(b Bookmark) error { marks = append(marks, b); return nil }
	if err := MergeFrom(f.Context(), &whole, sources, MergeOptions{Mark: note, MarkEvery: 1}); err != nil {
		f.Fatal(err)
	}
	for _, mark := range marks {
		f.Add(uint16(mark.Size), mark.State[:len(mark.State)-4])
	}
	f.Fuzz(func(t *testing.T, size uint16, state []byte) {
		written := slices.Clip(whole.Bytes()[:int(size)%whole.Len()])
		from := &Bookmark{Size: int64(len(written))}
		from.State = le.AppendUint32(slices.Clip(state), sealOf(from, state))
		out := bytes.NewBuffer(written)
		switch err := MergeFrom(t.Context(), out, sources, MergeOptions{From: from, Written: written}); {
		case errors.Is(err, ErrBookmark) && out.Len() == len(written):
		case err != nil || !bytes.Equal(out.Bytes(), whole.Bytes()):
			t.Errorf("the merge wrote %d bytes of %d: %v", out.Len(), whole.Len(), err)
		}
	})
}
