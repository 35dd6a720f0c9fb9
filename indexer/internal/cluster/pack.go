package cluster

import (
	"context"
	"fmt"
	"slices"

	"github.com/colonnade-search/colonnade/client"
	"github.com/colonnade-search/colonnade/indexer/internal/base/buffers"
	"github.com/colonnade-search/colonnade/indexer/internal/base/slot"
	"github.com/colonnade-search/colonnade/indexer/internal/column/state"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/document"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/mapping"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/store"
)

// workspace is the buffers of one request.
type workspace struct {
	page    page
	parser  document.Parser
	packers []store.Packer
}

var workspaces buffers.Pool[workspace]

// packed is a page, checked and split by column.
type packed struct {
	// batches and sorted are as in a delivery.
	batches  []store.Batch
	sorted   *slotMap
	schema   mapping.Mapping
	accepted int
	failed   []client.FailedLine
	unlisted int
	lastLine int
}

// pack checks a page against the collection's fields, after having column 0 decide on those that are new.
func (l *layout) pack(ctx context.Context, w *workspace, collection string) (packed, error) {
	// Slots may have moved since the request began.
	l, err := l.layout()
	if err != nil {
		return packed{}, err
	}
	var p packed
	decided, err := l.agreeOnFields(ctx, collection, func(known mapping.Mapping) (mapping.Mapping, bool) {
		p = l.packAgainst(w, known)
		return p.schema, len(p.failed) > 0
	})
	p.schema = decided
	return p, err
}

// agreeOnFields calls check with the collection's mapping, and has column 0 decide on the fields that check adds to it.
// If column 0 decides otherwise, it calls check again. It creates the collection if need be, and returns the mapping to write under.
func (l *layout) agreeOnFields(ctx context.Context, collection string, check func(known mapping.Mapping) (grown mapping.Mapping, someFailed bool)) (mapping.Mapping, error) {
	for known := l.mappingOf(collection); ; {
		grown, someFailed := check(known)
		added := newFields(known, grown)
		if known.Exists() && len(added) == 0 {
			return grown, nil
		}
		decided, err := l.declare(ctx, &state.Declaration{Subject: state.Subject{Collection: collection}, Fields: added})
		if err != nil {
			return grown, err
		}
		agreed := decided.Generation == known.Generation && !slices.ContainsFunc(grown.Fields, func(used mapping.Field) bool {
			has, _ := decided.Lookup(used.Name)
			return !has.SameDefinition(used)
		})
		// A document that failed may fit a type that someone else has declared or widened meanwhile.
		if agreed && (!someFailed || slices.Equal(grown.Fields, decided.Fields) && slices.Equal(grown.Next, decided.Next)) {
			return decided, nil
		}
		known = decided
	}
}

func newFields(known, grown mapping.Mapping) []mapping.Field {
	return slices.DeleteFunc(slices.Clone(grown.Fields), func(field mapping.Field) bool {
		had, _ := known.Lookup(field.Name)
		return had == field
	})
}

func (l *layout) packAgainst(w *workspace, fields mapping.Mapping) packed {
	p := packed{schema: fields, sorted: l.slotMap}
	if len(w.packers) != len(l.writes)+1 {
		w.packers = make([]store.Packer, len(l.writes)+1)
	}
	trace := l.row.Tracing()
	for _, line := range w.page.lines {
		p.lastLine = line.number
		text := w.page.text[line.start:line.end]
		// A document that comes with its id is from a backup, and may have been stored under an earlier definition of its fields.
		w.parser.AllowMisfits = line.id != nil
		id, err := p.check(&w.parser, line.id, text)
		if err != nil && len(p.failed) == client.MaxFailedLines {
			p.unlisted++
			continue
		} else if err != nil {
			p.failed = append(p.failed, client.FailedLine{Line: line.number, Error: err.Error()})
			continue
		}
		key := slot.KeyOf(id)
		number := l.writerOf(key)
		if trace {
			l.row.Logger().Info("trace: routed", "id", string(id), "line", line.number, "slot", key.Slot(), "column", number)
		}
		w.packers[number].Add(key, id, text)
		p.accepted++
	}
	w.parser.AllowMisfits = false
	p.batches = finish(w.packers)
	return p
}

// check returns a document's id: the given one, or if that is nil, the one in its text.
func (p *packed) check(parser *document.Parser, given, text []byte) (id []byte, err error) {
	if given != nil {
		p.schema, err = parser.CheckSource(given, text, p.schema)
		return given, err
	}
	if len(text) == 0 {
		return nil, fmt.Errorf("the line is longer than %d MiB", client.MaxDocumentBytes>>20)
	}
	id, p.schema, err = parser.Check(text, p.schema)
	return id, err
}
