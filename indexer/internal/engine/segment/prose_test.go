package segment

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/colonnade-search/colonnade/indexer/internal/engine/mapping"
)

// proseDocuments has so many documents with values of a size, of which the first are long. Some have no value, and some two.
func proseDocuments(count, size, long int, analyzer mapping.Analyzer) []document {
	docs := make([]document, count)
	for i := range docs {
		value := text("f", fmt.Sprint("Ü", i*7%100, strings.Repeat(" x", size/2)))
		if i < long {
			value = text("f", strings.Repeat(fmt.Sprint(i%3, " "), 100_000/long))
		}
		value.Analyzer = analyzer
		docs[i] = document{id: fmt.Sprint(i), values: []mapping.Value{value}}
		switch i % 50 {
		case 48:
			docs[i].values = append(docs[i].values, docs[i-1].values...)
		case 49:
			docs[i].values = nil
		}
	}
	return docs
}

func TestOnlyProseIsLeftOutOfTheColumns(t *testing.T) {
	for name, c := range map[string]struct {
		docs    []document
		omitted bool
	}{
		"prose":                   {proseDocuments(300, 200, 8, ""), true},
		"one long description":    {proseDocuments(300, 200, 1, ""), false},
		"titles with long ones":   {proseDocuments(300, 30, 10, ""), false},
		"a few long texts":        {proseDocuments(40, 200, 40, ""), false},
		"under analyzer keyword ": {proseDocuments(300, 200, 8, "keyword/1"), false},
	} {
		s := mustOpen(t, seal(NewBuilder(), c.docs))
		if omitted := s.PropertyCacheSize() == 0; omitted != c.omitted || s.LacksColumns() {
			t.Errorf("%s: left out: %v; to be rebuilt: %v", name, omitted, s.LacksColumns())
		}
	}
}

func columnOf(f *Field) (entries []string) {
	for i := range f.Column.Len() {
		entries = append(entries, fmt.Sprint(f.Column.Doc(i), f.Column.Value(i), string(f.Values.AppendKey(nil, int(f.Column.Value(i))))))
	}
	return entries
}

func TestALoadedColumnIsTheOneThatWouldHaveBeenStored(t *testing.T) {
	docs, field := proseDocuments(400, 200, 8, ""), mapping.Field{Name: "f", Type: mapping.Text}
	open := func() (*Segment, *int) {
		var merged bytes.Buffer
		sources := []Source{{Segment: mustOpen(t, seal(NewBuilder(), docs[:300]))}, {Segment: mustOpen(t, seal(NewBuilder(), docs[300:]))}}
		if err := Merge(t.Context(), &merged, sources, nil); err != nil {
			t.Fatal(err)
		}
		s, reads := mustOpen(t, merged.Bytes()), 0
		s.SetTextReader(func(_ context.Context, _ *Segment, _ string, visit func(uint32, []byte) error) (err error) {
			reads++
			for doc, d := range slices.Backward(docs) {
				for _, value := range d.values {
					err = errors.Join(err, visit(uint32(doc), value.Text))
				}
			}
			return err
		})
		return s, &reads
	}
	s, reads := open()
	if err := errors.Join(s.LoadColumn(t.Context(), field), s.LoadColumn(t.Context(), field)); err != nil || *reads != 1 || s.LacksColumns() {
		t.Fatalf("%v after %d reads", err, *reads)
	}
	stored := mustOpen(t, seal(NewBuilder(), proseDocuments(400, 200, 8, "keyword/1")))
	if got, want := columnOf(s.Field("f", mapping.Text).WithColumn()), columnOf(stored.Field("f", mapping.Text)); len(want) != 400 || !slices.Equal(got, want) {
		t.Errorf("got  %.300s\nwant %.300s", fmt.Sprint(got), fmt.Sprint(want))
	}

	s, reads = open()
	for range 2 {
		if err := s.loadColumn(t.Context(), field, 10_000); !errors.Is(err, ErrColumnTooLarge) || *reads != 1 {
			t.Errorf("past the limit: %v after %d reads", err, *reads)
		}
	}
}
