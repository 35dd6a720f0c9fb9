package mapping

import (
	"encoding/json"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/colonnade-search/colonnade/client"
	"github.com/colonnade-search/colonnade/internal/gateway/wire"
)

const (
	maxRank = 1000
	// rankScale turns a score into a rank. It is fixed, so that a coerced rank comes out as asked for. BM25 seldom passes 30.
	rankScale = 32
	// maxRowValue is a size of JSON above which every string has more than the 2,048 bytes that a row may hold.
	maxRowValue = 8 << 10
)

// Rank is System.Search.Rank for a score.
func Rank(score float32) uint32 {
	return uint32(math.Ceil(min(max(float64(score)*rankScale-0.01, 0), maxRank)))
}

// File is one hit.
type File struct {
	// Document is the client's number for it.
	Document uint32
	hit      *client.Hit
	fields   map[string]json.RawMessage
}

// NewFile reads a hit of the [View.Shape].
func NewFile(hit *client.Hit, document uint32) (*File, error) {
	f := &File{Document: document, hit: hit}
	if len(hit.Document) == 0 {
		return f, nil
	}
	if err := json.Unmarshal(hit.Document, &f.fields); err != nil {
		return nil, fmt.Errorf("the indexer sent a document that is no object: %w", err)
	}
	return f, nil
}

// Shape asks for no more of a document than the properties need. Unless whole, it leaves out what no row can hold.
func (v View) Shape(properties []wire.Property, whole bool) (shape client.Shape) {
	for _, p := range properties {
		if field := v.property(p).field; field != "" && !slices.Contains(shape.Fields, field) {
			shape.Fields = append(shape.Fields, field)
		}
	}
	if len(shape.Fields) == 0 {
		shape.Documents = new(false)
	} else if !whole {
		shape.MaxValueBytes = maxRowValue
	}
	return shape
}

// Cell returns a property of a file. One that the index does not hold has no value.
func (v View) Cell(f *File, name wire.Property) wire.Cell {
	p := v.property(name)
	if p.value == nil {
		return wire.Cell{}
	}
	if slices.Contains(f.hit.Deferred, p.field) {
		return wire.Cell{Deferred: true}
	}
	return wire.Cell{Value: p.value(v, f)}
}

// texts returns the strings of a field that has one, or a list of them.
func (f *File) texts(field string) (texts []string) {
	var one string
	if json.Unmarshal(f.fields[field], &one) == nil {
		texts = []string{one}
	} else {
		_ = json.Unmarshal(f.fields[field], &texts) // A value of another type is no value.
	}
	return slices.DeleteFunc(texts, func(text string) bool { return text == "" })
}

func (f *File) text(field string) string {
	if texts := f.texts(field); len(texts) > 0 {
		return texts[0]
	}
	return ""
}

func (f *File) integer(field string) (n int64, ok bool) {
	var number *int64
	if json.Unmarshal(f.fields[field], &number) != nil || number == nil {
		return 0, false
	}
	return *number, true
}

// time is cut to the microseconds of the index, so that a value from a row finds its file again.
func (f *File) time(field string) wire.Variant {
	for _, layout := range []string{time.RFC3339, time.DateOnly} {
		if t, err := time.Parse(layout, f.text(field)); err == nil {
			return wire.Time(t.Truncate(time.Microsecond))
		}
	}
	return wire.Variant{}
}

// optional is a string, or no value in place of an empty one.
func optional(text string) wire.Variant {
	if text == "" {
		return wire.Variant{}
	}
	return wire.String(text)
}
