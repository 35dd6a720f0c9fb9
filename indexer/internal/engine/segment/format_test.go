package segment

import (
	"bytes"
	"errors"
	"fmt"
	"hash/crc32"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/colonnade-search/colonnade/indexer/internal/engine/codec/stream"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/mapping"
)

// format1Documents is what testdata/format1.segment holds. Neither may ever change.
// It reaches every kind of section and of block.
func format1Documents() []document {
	docs := make([]document, 2200)
	for i := range docs {
		d := &docs[i]
		d.id, d.sequence = fmt.Sprintf("https://example.com/%d", i%2199), uint64(i)
		if i < 200 || i%17 == 0 {
			d.values = append(d.values, text("body", fmt.Sprintf("%sw%d", strings.Repeat("dense ", max(0, 200-i)/4), i%3)))
		}
		if i%17 == 0 {
			d.values = append(d.values, text("body", "sparse"), mapping.Value{Field: "tag", Type: mapping.Keyword, Text: []byte{'A' + byte(i%2)}})
		}
		if i%500 == 0 {
			d.values = append(d.values, text("title", fmt.Sprint("title ", i)),
				mapping.Value{Field: "price", Type: mapping.Float, Float: float64(i-1001) / 4},
				mapping.Value{Field: "day", Type: mapping.Date, Int: int64(i-500) << 52})
		}
		d.values = append(d.values, mapping.Value{Field: "odd", Type: mapping.Boolean, Int: int64(i % 2)})
	}
	return docs
}

func readTestdata(t testing.TB, name string) []byte {
	t.Helper()
	data, err := os.ReadFile("testdata/" + name)
	if err != nil {
		t.Fatal(err)
	}
	return data
}

func TestFormat1StillOpens(t *testing.T) {
	s := mustOpen(t, readTestdata(t, "format1.segment"))
	checkContents(t, s, format1Documents())
	if !s.LacksColumns() {
		t.Error("the mark of the long field is lost")
	}
	e, err := UnmarshalExclusions(readTestdata(t, "format1.exclusions"), s.Docs())
	if err != nil || !slices.Equal(slices.Collect(e.All()), []uint32{0, 1, 2, 3, 4, 2199}) {
		t.Errorf("the exclusions read as %v, %v", slices.Collect(e.All()), err)
	}
}

func smallSegment() []byte { return seal(NewBuilder(), format1Documents()[:3]) }

func TestEveryChangedBitAndEveryCutIsFound(t *testing.T) {
	data := smallSegment()
	for i := range data {
		for bit := range 8 {
			if data[i] ^= 1 << bit; Verify(data) == nil {
				t.Errorf("bit %d of byte %d can change unnoticed", bit, i)
			}
			data[i] ^= 1 << bit
		}
		if err := Verify(data[:i]); !errors.Is(err, ErrDamaged) {
			t.Errorf("cut to %d bytes: %v", i, err)
		}
	}
}

func TestANewerFormatIsRefusedByName(t *testing.T) {
	data := smallSegment()
	le.PutUint32(data[len(magic):], version+1)
	if _, err := Open(data); err == nil || errors.Is(err, ErrDamaged) || !strings.Contains(err.Error(), "format 2") {
		t.Errorf("got %v", err)
	}
}

// assemble puts a header and a valid footer around any bytes.
func assemble(body, directory []byte) []byte {
	directory = le.AppendUint32(slices.Clone(directory), uint32(len(directory)))
	return slices.Concat(le.AppendUint32([]byte(magic), version), body, le.AppendUint32(directory, crc32.Checksum(directory, stream.Castagnoli)), []byte(magic))
}

func TestAnUnknownSectionIsIgnoredOnlyIfOptional(t *testing.T) {
	body, directory, err := split(smallSegment())
	if err != nil {
		t.Fatal(err)
	}
	with := func(flags uint64, payload string) []byte {
		extra := section{kind: 99, flags: flags, size: 6, checksum: crc32.Checksum([]byte("future"), stream.Castagnoli)}
		return assemble(slices.Concat(body.Rest, []byte(payload)), extra.appendTo(slices.Clone(directory.Rest)))
	}
	checkContents(t, mustOpen(t, with(flagOptional, "future")), format1Documents()[:3])
	if err := Verify(with(flagOptional, "fUture")); !errors.Is(err, ErrDamaged) {
		t.Errorf("a damaged optional section: %v", err)
	}
	if _, err := Open(with(0, "future")); err == nil || !strings.Contains(err.Error(), "kind 99") {
		t.Errorf("a required section: %v", err)
	}
}

func FuzzOpen(f *testing.F) {
	for _, data := range [][]byte{smallSegment(), NewBuilder().Seal()} {
		body, directory, _ := split(data)
		f.Add(data, []byte{})
		f.Add(body.Rest, directory.Rest)
	}
	f.Fuzz(func(t *testing.T, body, directory []byte) {
		// The second form gets past the directory's checksum.
		for _, data := range [][]byte{body, assemble(body, directory)} {
			before := bytes.Clone(data)
			s, err := Open(data)
			if verified := Verify(data) == nil; verified && err != nil || err == nil && s.Size() != int64(len(data)) || !bytes.Equal(data, before) {
				t.Fatalf("Open says %v, and verified is %v", err, verified)
			}
		}
	})
}
